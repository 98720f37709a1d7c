import { docOf } from '../../bson/builder.ts';
import { type Collator, compareValues } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { addNumbers, isNumeric, type Numeric, subtractNumbers, toNumber } from '../../bson/numbers.ts';
import { DateTime, isArray, typeOf, type Value } from '../../bson/value.ts';
import { UTC } from '../../dates/time-zone.ts';
import { addUnits, parseUnit } from '../../dates/units.ts';
import { MongoError } from '../../errors.ts';
import { detach, detachDoc } from '../../execution/memory.ts';
import { chainStreams, iteratorStream, lazyStream, mapStream } from '../../execution/stream.ts';
import {
  asLong,
  asString,
  isNullish,
  type Maybe,
  MISSING_FIELD,
  parseNamed,
  UNKNOWN_FIELD,
  wrongType,
} from '../../values/checks.ts';
import { parseFieldPath } from '../../values/field-path.ts';
import { type FieldPath, followPath, getNested, withNested } from '../../values/path-values.ts';
import { compileSort } from '../../values/sort.ts';
import { type PartitionEntry, readPartitions } from './partitions.ts';
import type { StageCompiler } from './stage.ts';
import { parsePartitionFields } from './windows.ts';

const MAX_GENERATED = 500_000;

interface Range {
  readonly bounds: 'full' | 'partition' | readonly Value[];
  isOfKind(value: Maybe): boolean;
  stepFrom(value: Value, direction?: 1 | -1): Value;
}

function parseRange(spec: Value): Range {
  const { step, bounds, unit } = parseNamed("$densify's range", spec, {
    notObject: 'TypeMismatch',
    unknown: UNKNOWN_FIELD,
    required: { step: MISSING_FIELD, bounds: MISSING_FIELD },
    optional: ['unit'],
  });
  if (!isNumeric(step) || !(toNumber(step) > 0))
    throw new MongoError(5733401, "$densify's step must be a positive number");
  const timeUnit = unit === undefined ? undefined : parseUnit(unit);
  const wholeStep = timeUnit === undefined ? 0n : asLong(step, 6586400, 'With a unit, the step');
  const isOfKind = (value: Maybe): boolean =>
    timeUnit === undefined ? isNumeric(value) : value instanceof DateTime;
  const stepFrom = (start: Value, direction = 1): Value =>
    timeUnit === undefined
      ? (direction > 0 ? addNumbers : subtractNumbers)(start as Numeric, step)
      : new DateTime(
          addUnits((start as DateTime).milliseconds, timeUnit, wholeStep * BigInt(direction), UTC),
        );
  if (bounds === 'full' || bounds === 'partition') return { bounds, isOfKind, stepFrom };
  if (
    !isArray(bounds) ||
    bounds.length !== 2 ||
    !bounds.every(isOfKind) ||
    compareValues(bounds[0], bounds[1]) > 0
  ) {
    throw new MongoError(
      5733402,
      "$densify's bounds must be 'full', 'partition' or two ascending numbers, or with a unit dates",
    );
  }
  if (timeUnit === undefined && bounds.some((bound) => typeOf(bound) !== typeOf(step)))
    throw new MongoError(5876900, "$densify's bounds and step must all have the same type");
  return { bounds, isOfKind, stepFrom };
}

/** How far one partition has come. */
interface Series {
  readonly template: Doc;
  next: Maybe;
}

class Densifier {
  readonly #path: FieldPath;
  readonly #partitionPaths: readonly FieldPath[];
  readonly #range: Range;
  readonly #collator: Collator | undefined;
  #generatedCount = 0;
  /** Of the whole input, unless bounds were given. */
  #extent: [least: Value, greatest: Value] | undefined;
  /** That of the first document with the least value. */
  #leastTemplate: Doc | undefined;
  #series: Series | undefined;
  #lastValue: Maybe;

  constructor(
    path: FieldPath,
    partitionPaths: readonly FieldPath[],
    range: Range,
    collator: Collator | undefined,
  ) {
    this.#collator = collator;
    this.#path = path;
    this.#partitionPaths = partitionPaths;
    this.#range = range;
  }

  /** Sees every document before any is filled. */
  measure(document: Doc): void {
    if (isArray(this.#range.bounds)) return;
    const value = this.#valueOf(document);
    if (value === undefined) return;
    if (this.#extent === undefined || compareValues(value, this.#extent[0]) < 0)
      this.#leastTemplate = detachDoc(this.#templateOf(document));
    this.#extent ??= [detach(value) ?? null, detach(value) ?? null];
    if (compareValues(value, this.#extent[0]) < 0) this.#extent[0] = detach(value) ?? null;
    if (compareValues(value, this.#extent[1]) > 0) this.#extent[1] = detach(value) ?? null;
  }

  /** The entry's document, with those that belong before it, and after it if it is its partition's last. */
  *fill({ document, endsPartition }: PartitionEntry): Generator<Doc, void> {
    const value = this.#isDone() ? undefined : this.#valueOf(document);
    // A document without the field passes through, and starts no series.
    if (value !== undefined) {
      this.#lastValue = value;
      this.#series ??= this.#begin(document, value);
      // A collation can make different keys one partition, and the steps before a document take its own.
      yield* this.#advance(this.#series, value, this.#collator && this.#templateOf(document));
    }
    yield document;
    if (!endsPartition) return;
    if (this.#series !== undefined && this.#range.bounds !== 'partition')
      yield* this.#advance(this.#series, undefined);
    this.#series = undefined;
  }

  /** Where no document has the field, bounds that were given are filled once, for no partition. */
  *finish(): Generator<Doc, void> {
    const { bounds } = this.#range;
    if (this.#lastValue === undefined && isArray(bounds))
      yield* this.#advance({ template: Doc.EMPTY, next: bounds[0] }, undefined);
  }

  /** Without partitions, MongoDB no longer looks at the field once a value has reached the given bounds' end. */
  #isDone(): boolean {
    const { bounds } = this.#range;
    return (
      this.#partitionPaths.length === 0 && isArray(bounds) && compareValues(this.#lastValue, bounds[1]) >= 0
    );
  }

  #valueOf(document: Doc): Maybe {
    const value = getNested(document, this.#path);
    if (isNullish(value)) return undefined;
    if (this.#range.isOfKind(value)) return value;
    throw wrongType(5733201, "$densify's field", 'a number, or with a unit a date', value);
  }

  #templateOf(source: Doc): Doc {
    return this.#partitionPaths.reduce(
      (built, path) => withNested(built, path, followPath(source, path)),
      Doc.EMPTY,
    );
  }

  #begin(source: Doc, first: Value): Series {
    const { bounds, stepFrom } = this.#range;
    const template = this.#templateOf(source);
    if (bounds !== 'full') return { template, next: isArray(bounds) ? bounds[0] : first };
    const least = this.#extent?.[0] ?? first;
    // In the other partitions MongoDB steps up to the least value from below, which rounds it and gives it the step's type.
    const holdsLeast = compareValues(template, this.#leastTemplate, this.#collator) === 0;
    const start = stepFrom(stepFrom(least, -1));
    return { template, next: holdsLeast || compareValues(start, first) > 0 ? first : start };
  }

  /** Bounds that were given leave out their upper end, unless it is also the lower; those found in the data keep it. */
  #isInRange(value: Value): boolean {
    const { bounds } = this.#range;
    return isArray(bounds)
      ? compareValues(value, bounds[1]) < 0 || compareValues(value, bounds[0]) === 0
      : compareValues(value, this.#extent?.[1]) <= 0;
  }

  /** Up to a value that a document has, or without one to the end of the range. */
  *#advance(series: Series, present: Maybe, template: Doc = series.template): Generator<Doc, void> {
    const { bounds } = this.#range;
    // Of the values that equal a given lower bound, the last gives the following steps their type.
    if (present !== undefined && isArray(bounds) && compareValues(bounds[0], present) === 0)
      series.next = this.#after(present);
    while (series.next !== undefined && this.#isInRange(series.next)) {
      const order = present === undefined ? -1 : compareValues(series.next, present);
      if (order > 0) return;
      if (order < 0) yield this.#generate(template, series.next);
      series.next = this.#after(order === 0 && present !== undefined ? present : series.next);
    }
  }

  /** Undefined once a step is too small to change the value. */
  #after(previous: Value): Maybe {
    const value = this.#range.stepFrom(previous);
    return compareValues(value, previous) > 0 ? value : undefined;
  }

  #generate(template: Doc, value: Value): Doc {
    if (++this.#generatedCount > MAX_GENERATED) {
      throw new MongoError(5897900, `$densify would generate more than ${MAX_GENERATED} documents`);
    }
    return withNested(template, this.#path, value);
  }
}

export const densify: StageCompiler = (spec, { name, context }) => {
  const options = parseNamed(name, spec, {
    notObject: 'FailedToParse',
    unknown: UNKNOWN_FIELD,
    required: { field: MISSING_FIELD, range: MISSING_FIELD },
    optional: ['partitionByFields'],
  });
  const field = asString(options.field, 'TypeMismatch', "$densify's field");
  const path = parseFieldPath(field);
  const sort = compileSort(docOf([[field, 1]]), context);
  const partitionFields = parsePartitionFields(options.partitionByFields);
  if (partitionFields.some((other) => `${other}.`.startsWith(`${field}.`) || field.startsWith(`${other}.`))) {
    throw new MongoError(8993000, "$densify's field cannot overlap its partitionByFields");
  }
  const range = parseRange(options.range);
  if (range.bounds === 'partition' && partitionFields.length === 0) {
    throw new MongoError(5733408, "$densify's bounds of 'partition' need partitionByFields");
  }
  const paths = partitionFields.map(parseFieldPath);
  const partitionOf = (document: Doc): Value =>
    docOf(paths.map((each, index) => [String(index), followPath(document, each)]));
  return {
    open: (input, run) =>
      lazyStream(function* () {
        const densifier = new Densifier(path, paths, range, context.collator);
        const measured = mapStream(input, (document) => {
          densifier.measure(document);
          return document;
        });
        const entries = yield* readPartitions(measured, { partitionOf, sort, context }, run.memory(name));
        const ending = [densifier.finish()];
        return chainStreams(function* () {
          const entry = yield* entries.next();
          const documents = entry === undefined ? ending.pop() : densifier.fill(entry);
          return documents && iteratorStream(documents);
        });
      }),
  };
};
