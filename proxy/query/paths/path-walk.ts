// Finds the values that a dotted path means in a filter, and tests them without decoding the document.
import { skipCString, skipValue } from '../../bson/scan.ts';
import { BsonType } from '../../bson/value.ts';
import { arrayIndexOf, splitPath } from '../../values/field-path.ts';
import { spendSteps } from '../../values/work-limit.ts';
import { encodeName, type FieldFinder, findNamed } from './field-finder.ts';

/** The type that a test sees where the path leads to nothing. */
export const MISSING = 0;

/** Receives the index of the array element that made a filter match: the meaning of the positional `$`. */
export interface MatchDetails {
  position: number | undefined;
}

export type ValueTest = (bytes: Buffer, type: number, offset: number, details?: MatchDetails) => boolean;

interface Part {
  readonly name: Uint8Array;
  /** The array index that it spells, or -1. */
  readonly index: number;
  readonly next: Part | undefined;
  /** After an array, MongoDB takes a path's final dot for its end. */
  readonly endsAtArray: boolean;
}

function partsOf(path: string): Part {
  let next: Part | undefined;
  for (const text of splitPath(path).reverse()) {
    const endsAtArray: boolean = next === undefined || (next.next === undefined && next.name.length === 1);
    next = { name: encodeName(text), index: arrayIndexOf(text), next, endsAtArray };
  }
  return next as Part;
}

class PathWalk {
  readonly #test: ValueTest;
  readonly #opensLastArray: boolean;

  constructor(test: ValueTest, opensLastArray: boolean) {
    this.#test = test;
    this.#opensLastArray = opensLastArray;
  }

  /** Whether any value passes, following the path on from the element that has the name of `part`, if there is one. */
  from(bytes: Buffer, element: number, part: Part, details?: MatchDetails): boolean {
    if (element < 0) return this.#test(bytes, MISSING, 0);
    const type = bytes[element];
    const offset = element + 1 + part.name.length;
    const { next } = part;
    if (next === undefined || (type === BsonType.array && part.endsAtArray)) {
      const isOpened = type === BsonType.array && this.#opensLastArray;
      return (
        (isOpened && someElement(bytes, offset, this.#test, details)) ||
        this.#test(bytes, type, offset, details)
      );
    }
    if (type === BsonType.object) return this.inDocument(bytes, offset, next, details);
    if (type === BsonType.array) return this.#inArray(bytes, offset, next, details);
    return this.#test(bytes, MISSING, 0);
  }

  inDocument(bytes: Buffer, start: number, part: Part, details?: MatchDetails): boolean {
    return this.from(bytes, findNamed(bytes, start, part.name), part, details);
  }

  /** A part applies to each document in the array; one that is a number also picks that element. */
  #inArray(bytes: Buffer, start: number, part: Part, details?: MatchDetails): boolean {
    for (let element = start + 4, index = 0; bytes[element]; index++) {
      spendSteps(1);
      const type = bytes[element];
      const offset = skipCString(bytes, element + 1);
      if (type === BsonType.object && this.inDocument(bytes, offset, part, details)) {
        if (details !== undefined) details.position = index;
        return true;
      }
      if (index === part.index && this.#inPicked(bytes, type, offset, part.next, details)) return true;
      element = skipValue(bytes, type, offset);
    }
    return false;
  }

  #inPicked(
    bytes: Buffer,
    type: number,
    offset: number,
    part: Part | undefined,
    details?: MatchDetails,
  ): boolean {
    if (part === undefined) return this.#test(bytes, type, offset, details);
    if (type === BsonType.object) return this.inDocument(bytes, offset, part, details);
    return type === BsonType.array && this.#inArray(bytes, offset, part, details);
  }
}

/**
 * Tests a document by the values at a path. With `opensLastArray`, an array at the path's end offers its elements as
 * well as itself. `fields`, if given, must have been turned to the document.
 */
export function alongPath(
  path: string,
  test: ValueTest,
  opensLastArray: boolean,
  fields?: FieldFinder,
): ValueTest {
  const walk = new PathWalk(test, opensLastArray);
  const first = partsOf(path);
  const slot = fields?.register(splitPath(path)[0]);
  if (fields === undefined || slot === undefined)
    return (bytes, _type, offset, details) => walk.inDocument(bytes, offset, first, details);
  return (bytes, _type, _offset, details) => walk.from(bytes, fields.find(bytes, slot), first, details);
}

export function someElement(bytes: Buffer, start: number, test: ValueTest, details?: MatchDetails): boolean {
  for (let element = start + 4, index = 0; bytes[element]; index++) {
    spendSteps(1);
    const type = bytes[element];
    const offset = skipCString(bytes, element + 1);
    if (test(bytes, type, offset)) {
      if (details !== undefined) details.position = index;
      return true;
    }
    element = skipValue(bytes, type, offset);
  }
  return false;
}
