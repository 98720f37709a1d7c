// Which values a document puts in an index. Arrays along a path give one tuple for each element.
import { MiB } from '../../storage/platform/units.ts';
import { Doc } from '../bson/doc.ts';
import { BSON_UNDEFINED, isArray, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { arrayIndexOf } from './field-path.ts';
import { sizeOf } from './limits.ts';

interface IndexedValues {
  /** A value for each indexed path; undefined where the path is missing. */
  readonly tuples: (Value | undefined)[][];
  /** Bit n is set if path n met an array. */
  arrayMask: number;
  /** Whether an array that a path's last part picks by position is one value, unless it is empty. */
  readonly keepsPicked: boolean;
  readonly documentBytes: number;
  rereadBytes: number;
}

/** How far along its path one field has come. With `array` set it has stopped at one. */
interface Position {
  readonly value: Value | undefined;
  readonly depth: number;
  readonly array?: readonly Value[];
  /**
   * The way from the array that is being opened to the part at `depth`, ending in a dot. The way to that array is
   * left out: all fields share it, and its names may be too long to copy for each element.
   */
  readonly within?: { readonly place: string; readonly depth: number };
}

/** An array that is picked by position is read again for each element of the one around it, and counts for every path. */
const MOST_REREAD_BYTES: number = 8 * MiB;

const MISSING: Position = { value: undefined, depth: 0 };

function descend(start: Value, parts: readonly string[], startDepth: number): Position {
  let value: Value | undefined = start;
  let depth = startDepth;
  while (depth < parts.length && value instanceof Doc) value = value.get(parts[depth++]);
  if (isArray(value)) return { value, depth, array: value };
  return depth < parts.length ? MISSING : { value, depth };
}

/** Follows parts such as the 0 of `a.0.b` into the arrays that have such an element. */
function followPositions(start: Position, parts: readonly string[], keepsPicked: boolean): Position {
  let position = start;
  while (position.array !== undefined && position.depth < parts.length) {
    const index = arrayIndexOf(parts[position.depth]);
    if (index < 0 || index >= position.array.length) break;
    const picked = position.array[index];
    const isKept = keepsPicked && position.depth === parts.length - 1 && isArray(picked) && picked.length > 0;
    position = isKept ? { value: picked, depth: parts.length } : descend(picked, parts, position.depth + 1);
  }
  return position === start ? start : { ...position, within: start.within };
}

function enterElement(outer: Position, index: number, parts: readonly string[]): Position {
  const { depth } = outer;
  const element = outer.array?.[index];
  if (depth === parts.length) return { value: element === undefined ? BSON_UNDEFINED : element, depth };
  const position = element instanceof Doc ? descend(element, parts, depth) : MISSING;
  if (position.array === undefined) return position;
  return { ...position, within: { place: `${index}.`, depth } };
}

/** The way to a position's array, with the index of the element that was entered. It ends in a dot. */
function placeOf({ depth, within }: Position, parts: readonly string[]): string {
  return parts.slice(within?.depth, depth).reduce((place, part) => `${place}${part}.`, within?.place ?? '');
}

/** Gives the fields that stand at the outermost array. Any other array must lie inside it, and is placed from there. */
function outermost(
  reached: Position[],
  fields: readonly number[],
  paths: readonly (readonly string[])[],
): readonly number[] {
  if (fields.length === 1) return fields;
  const places = fields.map((field) => placeOf(reached[field], paths[field]));
  const outer = places.reduce((shortest, place) => (place.length < shortest.length ? place : shortest));
  const other = places.findIndex((place) => !place.startsWith(outer));
  if (other >= 0) {
    const names = [fields[other], fields[places.indexOf(outer)]].map(
      (field) => `[${paths[field].slice(0, reached[field].depth).join('.')}]`,
    );
    throw new MongoError('CannotIndexParallelArrays', `cannot index parallel arrays ${names.join(' ')}`);
  }
  for (const [at, field] of fields.entries()) {
    if (places[at] === outer) continue;
    const within = { place: places[at].slice(outer.length), depth: reached[field].depth };
    reached[field] = { ...reached[field], within };
  }
  return fields.filter((_, at) => places[at] === outer);
}

function expand(reached: Position[], paths: readonly (readonly string[])[], result: IndexedValues): void {
  let atArrays: number[] | undefined;
  for (let field = 0; field < reached.length; field++) {
    if (reached[field].array === undefined) continue;
    result.arrayMask |= 1 << field;
    reached[field] = followPositions(reached[field], paths[field], result.keepsPicked);
    if (reached[field].array === undefined) continue;
    atArrays ??= [];
    atArrays.push(field);
  }
  if (atArrays === undefined) {
    result.tuples.push(reached.map(({ value }) => value));
    return;
  }
  const fields = outermost(reached, atArrays, paths);
  const count = reached[fields[0]].array?.length || 1;
  if (count > 1 && fields.length < atArrays.length) {
    const pickedBytes = atArrays
      .filter((field) => !fields.includes(field))
      .map((field) => reached[field])
      .reduce((sum, { array, within }) => sum + sizeOf(array) + (within?.place.length ?? 0), 0);
    // Small values take more in memory than in the document.
    result.rereadBytes += (count - 1) * paths.length * Math.min(pickedBytes, result.documentBytes);
    if (result.rereadBytes > MOST_REREAD_BYTES)
      throw new MongoError('CannotIndexParallelArrays', 'cannot index parallel arrays of this size');
  }
  for (let index = 0; index < count; index++) {
    const entered = [...reached];
    for (const field of fields) entered[field] = enterElement(reached[field], index, paths[field]);
    expand(entered, paths, result);
  }
}

export function indexedValues(
  document: Doc,
  paths: readonly (readonly string[])[],
  keepsPicked = false,
): IndexedValues {
  const result: IndexedValues = {
    tuples: [],
    arrayMask: 0,
    keepsPicked,
    documentBytes: document.byteLength,
    rereadBytes: 0,
  };
  expand(
    paths.map((parts) => descend(document, parts, 0)),
    paths,
    result,
  );
  return result;
}
