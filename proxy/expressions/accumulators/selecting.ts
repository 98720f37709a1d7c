// Accumulators that keep some of their values.
import { type Collator, compareValues } from '../../bson/compare.ts';
import { Double, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { asLong, atLeast, isNullish, type Maybe, type Shape } from '../../values/checks.ts';
import { keptBytes } from '../../values/limits.ts';
import type { Accumulator, AccumulatorFactory } from './accumulator.ts';

/** Keeps one value, giving it up for any that `isBetter`. */
function single(
  isBetter: (value: Maybe, kept: Maybe, collator: Collator | undefined) => boolean,
): AccumulatorFactory {
  return (collator) => {
    let kept: Maybe;
    return {
      add: (value) => {
        if (!isBetter(value, kept, collator)) return 0;
        const growth = keptBytes(value) - keptBytes(kept);
        kept = value ?? null;
        return growth;
      },
      result: () => kept ?? null,
      save: () => (kept === undefined ? [] : [kept]),
    };
  };
}

function extreme(sign: number): AccumulatorFactory {
  return single(
    (value, kept, collator) =>
      !isNullish(value) && (kept === undefined || compareValues(value, kept, collator) === sign),
  );
}

/** It is full after `count` values. */
function filling(accumulator: Accumulator, count: number): Accumulator {
  let left = count;
  const add = (value: Maybe): number => (left-- > 0 ? accumulator.add(value) : 0);
  return { ...accumulator, add, isFull: () => left <= 0 };
}

export const first: AccumulatorFactory = (collator) => filling(last(collator), 1);
export const last: AccumulatorFactory = single(() => true);
export const min: AccumulatorFactory = extreme(-1);
export const max: AccumulatorFactory = extreme(1);

/** Keeps `count` values. It gathers up to twice as many before it has `trim` choose among them. */
export function several(count: number, trim: (values: Value[]) => Value[], skipsNull = false): Accumulator {
  let kept: Value[] = [];
  return {
    add: (value) => {
      if (skipsNull && isNullish(value)) return 0;
      kept.push(value ?? null);
      if (kept.length < 2 * count) return keptBytes(value);
      const before = keptBytes(kept) - keptBytes(value);
      kept = trim(kept);
      return keptBytes(kept) - before;
    },
    result: () => trim(kept),
    save: () => trim(kept),
  };
}

function least(count: number, collator: Collator | undefined): Accumulator {
  const compare = (left: Value, right: Value): number => compareValues(left, right, collator);
  return several(count, (values) => values.sort(compare).slice(0, count), true);
}

function greatest(count: number, collator: Collator | undefined): Accumulator {
  const compare = (left: Value, right: Value): number => compareValues(right, left, collator);
  const trim = (values: Value[]): Value[] => {
    const sorted = values.toSorted(compare);
    const edge = sorted[count - 1];
    if (sorted.length <= count || compare(sorted[count], edge) !== 0) return sorted.slice(0, count);
    // Of values that tie for the last places, MongoDB admits those that come while it has room, and evicts the earliest.
    const above = sorted.filter((value) => compare(value, edge) < 0);
    const admitted = values.filter((value) => compare(value, edge) <= 0).slice(0, count);
    return [...above, ...admitted.filter((value) => compare(value, edge) === 0).slice(above.length - count)];
  };
  const kept = several(count, trim, true);
  // MongoDB reads its greatest values backward, so of equal ones the later comes first.
  return { ...kept, result: () => kept.save().toReversed().sort(compare) };
}

export const COUNTED: Readonly<
  Record<string, (count: number, collator: Collator | undefined) => Accumulator>
> = {
  // MongoDB finds out that it has enough only from the value after the last.
  $firstN: (count) =>
    filling(
      several(count, (values) => values.slice(0, count)),
      count + 1,
    ),
  $lastN: (count) => several(count, (values) => values.slice(-count)),
  $minN: least,
  $maxN: greatest,
};

export function countedShape(name: string): Shape<'n' | 'input', never> {
  const notObject = name === '$firstN' || name === '$lastN' ? 5787801 : 5787900;
  return { notObject, unknown: 5787901, required: { n: 5787906, input: 5787907 } };
}

export function parseCount(value: Maybe): number {
  if (value instanceof Double && !(value.value >= -(2 ** 63) && value.value < 2 ** 63))
    throw new MongoError(31109, `'n' is out of the range of a long: ${value.value}`);
  return atLeast(1, asLong(value, 7548606, "'n'"), 7548606, "'n'");
}
