// The three forms of update: operators, a replacement document and a pipeline. None may change `_id`.
// The caller checks that the result can be stored (its size, depth and `_id` type).
import { compileUpdatePipeline } from '../aggregation/pipeline.ts';
import { DocBuilder } from '../bson/builder.ts';
import { valuesEqual } from '../bson/compare.ts';
import { decodeName } from '../bson/decode.ts';
import { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { findElement, skipElement } from '../bson/scan.ts';
import { isArray, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { Filter } from '../query/filter.ts';
import type { QueryContext } from '../values/context.ts';
import { isDbRefField } from '../values/field-path.ts';
import { checkId } from '../values/id.ts';
import { ArrayFilters } from './array-filters.ts';
import { ARRAY_MODIFIERS } from './array-operators.ts';
import { FIELD_MODIFIERS } from './field-operators.ts';
import { isIdentical, type Modifier, type ModifierParser } from './modifier.ts';
import { NUMBER_MODIFIERS } from './number-operators.ts';
import { parsePush } from './push.ts';
import { checkIdKept, dollarPrefixed, Rewrite } from './rewrite.ts';
import { Branch, isArrayFilterPart, parseUpdatePath } from './tree.ts';
import { seedFromFilter, seedIdFromFilter } from './upsert.ts';

export interface Update {
  readonly isReplacement: boolean;
  /** The dotted paths that may change, positional parts included; undefined if any may. */
  readonly paths: readonly string[] | undefined;
  /** Gives `document` itself if nothing changes. `filter` is the one that matched it. */
  apply(document: Doc, filter: Filter): Doc;
  /** The document to insert when nothing matched. It may lack `_id`, or not have it first. */
  upsert(filter: Filter): Doc;
}

let parsers: ReadonlyMap<string, ModifierParser> | undefined;

function findParser(operator: string): ModifierParser {
  parsers ??= new Map(
    Object.entries({ ...FIELD_MODIFIERS, ...NUMBER_MODIFIERS, ...ARRAY_MODIFIERS, $push: parsePush }),
  );
  const parser = parsers.get(operator);
  if (parser !== undefined) return parser;
  throw new MongoError(
    'FailedToParse',
    `Unknown modifier: ${operator}. Expected a valid update modifier or pipeline-style update specified as an array`,
  );
}

function arrayId(): MongoError {
  return new MongoError(
    'NotSingleValueField',
    "After applying the update, the field '_id' was found to be an array",
  );
}

class OperatorUpdate implements Update {
  readonly isReplacement = false;
  readonly paths: string[] = [];
  readonly #tree = new Branch(false);
  readonly #arrayFilters: ArrayFilters | undefined;
  /** MongoDB has another code for an array at `_id` that has been added to than for any other. */
  #appendsToId = false;

  constructor(spec: Doc, context: QueryContext, arrayFilters: ArrayFilters | undefined) {
    this.#arrayFilters = arrayFilters;
    const add = (path: string, modifier: Modifier): void => this.#add(path, modifier);
    for (const [operator, operands] of spec.entries()) {
      const parse = findParser(operator);
      if (!(operands instanceof Doc)) {
        throw new MongoError(
          'FailedToParse',
          `Modifiers operate on fields but we found {${operator}: ${formatValue(operands)}} instead`,
        );
      }
      for (const [path, operand] of operands.entries()) {
        const parts = parseUpdatePath(path);
        const modifier = parse(operand, path, context, add);
        if (modifier !== undefined) this.#add(path, modifier, parts);
        if (path === '_id' && (operator === '$push' || operator === '$addToSet')) this.#appendsToId = true;
      }
    }
    arrayFilters?.checkAllUsed();
  }

  apply(document: Doc, filter: Filter): Doc {
    return this.#rewrite(document, filter);
  }

  upsert(filter: Filter): Doc {
    const upserted = this.#rewrite(seedFromFilter(filter), undefined);
    if (this.#appendsToId && !valuesEqual(upserted.get('_id'), [])) throw arrayId();
    return upserted;
  }

  /** The path is read from the left, so a conflict hides an unknown identifier further on. */
  #add(path: string, modifier: Modifier, parts = parseUpdatePath(path)): void {
    const conflict = this.#tree.add(parts, modifier);
    for (const part of conflict < 0 ? parts : parts.slice(0, conflict + 1)) {
      if (isArrayFilterPart(part) && part !== '$[]' && !this.#arrayFilters?.markUsed(part)) {
        throw new MongoError(
          'BadValue',
          `No array filter found for identifier '${part.slice(2, -1)}' in path '${path}'`,
        );
      }
    }
    if (conflict >= 0) {
      const at = parts.slice(0, conflict + 1).join('.');
      throw new MongoError(
        'ConflictingUpdateOperators',
        `Updating the path '${path}' would create a conflict at '${at}'`,
      );
    }
    this.paths.push(path);
  }

  #rewrite(document: Doc, filter: Filter | undefined): Doc {
    try {
      const result = new Rewrite(document, filter, this.#arrayFilters).run(this.#tree);
      if (this.#tree.children.has('_id')) checkIdKept(document.get('_id'), result.get('_id'));
      return result;
    } catch (error) {
      if (error instanceof MongoError)
        new Rewrite(document, filter, this.#arrayFilters).raiseFirstFault(this.#tree);
      throw error;
    }
  }
}

/** Gives `result` with `_id` first: its own, which must equal the original's, or else the original's. */
function keepingId(original: Doc, result: Doc, isInsert: boolean): Doc {
  const id = original.get('_id');
  const { buffer, start } = result;
  const element = findElement(buffer, start, '_id');
  const ownId = element < 0 ? id : result.get('_id');
  if (isInsert && isArray(ownId)) throw arrayId();
  if (id === undefined || ownId === undefined) return result;
  if (!valuesEqual(ownId, id)) {
    if (!isInsert) checkId(ownId, 1);
    throw new MongoError(
      'ImmutableField',
      `After applying the update, the (immutable) field '_id' was found to have been altered to _id: ${formatValue(ownId)}`,
    );
  }
  if (element === start + 4) return result;
  const builder = new DocBuilder(result.byteLength + 32).add('_id', ownId);
  if (element < 0) return builder.addAll(result).finish();
  return builder
    .addRaw(buffer, start + 4, element)
    .addRaw(buffer, skipElement(buffer, element), start + result.byteLength - 1)
    .finish();
}

/** MongoDB compares before it restores `_id`, so the same fields without it count as a change, unless there are none. */
function replaced(original: Doc, replacement: Doc, isInsert: boolean): Doc {
  const isSame = replacement.isEmpty
    ? !isInsert && original.names().join() === '_id'
    : isIdentical(original, replacement);
  return isSame ? original : keepingId(original, replacement, isInsert);
}

function checkReplacementNames({ buffer, start }: Doc): void {
  let idCount = 0;
  for (let element = start + 4; buffer[element]; element = skipElement(buffer, element)) {
    const name = decodeName(buffer, element);
    if (name[0] === '$' && !isDbRefField(name)) throw dollarPrefixed(name);
    if (name === '_id' && ++idCount > 1)
      throw new MongoError('BadValue', "Can't have multiple _id fields in one document");
  }
}

function replacementUpdate(replacement: Doc): Update {
  return {
    isReplacement: true,
    paths: undefined,
    apply: (document) => {
      checkReplacementNames(replacement);
      return replaced(document, replacement, false);
    },
    upsert: (filter) => keepingId(seedIdFromFilter(filter), replacement, true),
  };
}

function pipelineUpdate(stages: readonly Value[], context: QueryContext): Update {
  const transform = compileUpdatePipeline(stages, { ...context, isUnoptimized: true });
  return {
    isReplacement: false,
    paths: undefined,
    apply: (document) => replaced(document, transform(document), false),
    upsert: (filter) => {
      const seed = seedFromFilter(filter);
      return replaced(seed, transform(seed), true);
    },
  };
}

export function compileUpdate(
  spec: Doc | readonly Value[],
  context: QueryContext,
  arrayFilters?: readonly Value[],
): Update {
  const filters = arrayFilters?.length ? new ArrayFilters(arrayFilters, context) : undefined;
  if (isArray(spec)) {
    if (filters === undefined) return pipelineUpdate(spec, context);
    throw new MongoError('FailedToParse', 'arrayFilters may not be specified for pipeline-style updates');
  }
  const first = spec.firstName();
  const hasOperators = first?.[0] === '$' && !isDbRefField(first);
  return hasOperators ? new OperatorUpdate(spec, context, filters) : replacementUpdate(spec);
}
