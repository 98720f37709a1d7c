// Tests for the comparison operators and `$in`. Numbers and plain strings are compared where they lie.
import { type Collator, compareValues, TYPE_RANKS, typeRank } from '../bson/compare.ts';
import { isNaNValue, isNumeric, toNumber } from '../bson/numbers.ts';
import { readInt32, readSmallLong } from '../bson/scan.ts';
import { BsonType, Decimal128, MAX_KEY, MIN_KEY, type Value } from '../bson/value.ts';
import { decodeCounted } from '../values/work-limit.ts';
import { MISSING, type ValueTest } from './paths/path-walk.ts';
import type { ComparisonOperator } from './tree/filter-tree.ts';

const LESS = 1;
const EQUAL = 2;
const GREATER = 4;

const ACCEPTED_OUTCOMES: Readonly<Record<ComparisonOperator, number>> = {
  $eq: EQUAL,
  $lt: LESS,
  $lte: LESS | EQUAL,
  $gt: GREATER,
  $gte: GREATER | EQUAL,
};

/** Values of different ranks, and NaN beside another number, have no outcome at all. */
function outcomeOf(bytes: Buffer, type: number, offset: number, operand: Value, collator?: Collator): number {
  if (TYPE_RANKS[type === MISSING ? BsonType.null : type] !== typeRank(operand)) {
    if (operand === MIN_KEY) return GREATER;
    return operand === MAX_KEY ? LESS : 0;
  }
  if (operand === null) return EQUAL;
  const value = decodeCounted(bytes, type, offset);
  if (isNaNValue(value) !== isNaNValue(operand)) return 0;
  return EQUAL * 2 ** compareValues(value, operand, collator);
}

function numberTest(accepted: number, operand: Value, nearest: number): ValueTest {
  const isExact = typeof operand !== 'bigint' || Number.isSafeInteger(nearest);
  return (bytes, type, offset) => {
    // Rounding a huge long operand cannot change how it compares with a small integer.
    let value = type === BsonType.long ? readSmallLong(bytes, offset) : Number.NaN;
    if (type === BsonType.int) value = readInt32(bytes, offset);
    else if (type === BsonType.double && isExact) value = bytes.readDoubleLE(offset);
    if (Number.isNaN(value)) return (outcomeOf(bytes, type, offset, operand) & accepted) !== 0;
    if (value === nearest) return (accepted & EQUAL) !== 0;
    return (accepted & (value < nearest ? LESS : GREATER)) !== 0;
  };
}

function stringTest(accepted: number, operand: string): ValueTest {
  return (bytes, type, offset) => {
    if (type !== BsonType.string && type !== BsonType.symbol) return false;
    const length = readInt32(bytes, offset) - 1;
    const shared = Math.min(length, operand.length);
    for (let index = 0; index < shared; index++) {
      const code = operand.charCodeAt(index);
      if (code > 0x7f) return (outcomeOf(bytes, type, offset, operand) & accepted) !== 0;
      const byte = bytes[offset + 4 + index];
      if (byte !== code) return (accepted & (byte < code ? LESS : GREATER)) !== 0;
    }
    if (length === operand.length) return (accepted & EQUAL) !== 0;
    return (accepted & (length < operand.length ? LESS : GREATER)) !== 0;
  };
}

export function comparisonTest(operator: ComparisonOperator, operand: Value, collator?: Collator): ValueTest {
  const accepted = ACCEPTED_OUTCOMES[operator];
  if (typeof operand === 'string' && collator === undefined) return stringTest(accepted, operand);
  if (isNumeric(operand) && !(operand instanceof Decimal128)) {
    const nearest = toNumber(operand);
    if (!Number.isNaN(nearest)) return numberTest(accepted, operand, nearest);
  }
  return (bytes, type, offset) => (outcomeOf(bytes, type, offset, operand, collator) & accepted) !== 0;
}

/** Operands in order and without repeats, to be found by binary search. */
export class OperandSet {
  readonly #sorted: readonly Value[];
  readonly #rankBits: number;
  readonly #collator: Collator | undefined;

  constructor(values: readonly Value[], collator: Collator | undefined) {
    this.#sorted = values
      .toSorted((left, right) => compareValues(left, right, collator))
      .filter(
        (value, index, sorted) => index === 0 || compareValues(sorted[index - 1], value, collator) !== 0,
      );
    this.#rankBits = values.reduce<number>((bits, value) => bits | (1 << typeRank(value)), 0);
    this.#collator = collator;
  }

  get size(): number {
    return this.#sorted.length;
  }

  /** Gives -1 if no operand equals the value. */
  indexOf(bytes: Buffer, type: number, offset: number): number {
    const presentType = type === MISSING ? BsonType.null : type;
    if ((this.#rankBits & (1 << TYPE_RANKS[presentType])) === 0) return -1;
    const value = decodeCounted(bytes, presentType, offset);
    let low = 0;
    let high = this.#sorted.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compareValues(this.#sorted[middle], value, this.#collator);
      if (order === 0) return middle;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return -1;
  }
}
