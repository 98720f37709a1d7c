// The four numeric types. A result takes the wider of its operands' types (int, long, double, decimal), and an
// integer that overflows its type moves on to the next.
import { Big, decimalFromDouble, exactBig, exponentOf, fromBig, toBig } from './decimal.ts';
import { BSON_UNDEFINED, Decimal128, Double, type Value } from './value.ts';

export type Numeric = number | bigint | Double | Decimal128;

export const MAX_LONG: bigint = 2n ** 63n - 1n;
export const MIN_LONG: bigint = -(2n ** 63n);

export function isNumeric(value: Value | undefined): value is Numeric {
  return (
    typeof value === 'number' ||
    typeof value === 'bigint' ||
    value instanceof Double ||
    value instanceof Decimal128
  );
}

/** Whether the type, not just the value, is int or long. */
export function isIntOrLong(value: Value | undefined): value is number | bigint {
  return typeof value === 'bigint' || (typeof value === 'number' && Object.is(value | 0, value));
}

export function fitsLong(value: bigint): boolean {
  return value >= MIN_LONG && value <= MAX_LONG;
}

/** The nearest double. */
export function toNumber(value: Numeric): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return Number(value);
  return value instanceof Double ? value.value : toBig(value).toNumber();
}

export function isNaNValue(value: Value | undefined): boolean {
  return isNumeric(value) && Number.isNaN(toNumber(value));
}

/** The value as a long, if it is a number of any type that is whole and in range. */
export function toExactInteger(value: Value | undefined): bigint | undefined {
  if (!isNumeric(value)) return undefined;
  if (typeof value === 'bigint') return value;
  const isWhole = value instanceof Decimal128 ? toBig(value).isInteger() : Number.isInteger(toNumber(value));
  return isWhole ? truncateToLong(value) : undefined;
}

/** Drops the fraction. Gives nothing for NaN or a value out of a long's range. */
export function truncateToLong(value: Numeric): bigint | undefined {
  if (typeof value === 'bigint') return value;
  const nearest = toNumber(value);
  if (!(Math.abs(nearest) <= 2 ** 63)) return undefined;
  const whole = BigInt(value instanceof Decimal128 ? toBig(value).trunc().toFixed() : Math.trunc(nearest));
  return fitsLong(whole) ? whole : undefined;
}

export function toDecimal(value: Numeric): Decimal128 {
  if (value instanceof Decimal128) return value;
  return isIntOrLong(value) ? fromBig(toExactBig(value)) : decimalFromDouble(toNumber(value));
}

/** Loses nothing, whatever the type. */
export function toExactBig(value: Numeric): Big {
  if (value instanceof Decimal128) return toBig(value);
  return typeof value === 'bigint' ? new Big(String(value)) : exactBig(toNumber(value));
}

/** False for a missing value, null, undefined, false and every zero. */
export function isTruthy(value: Value | undefined): boolean {
  if (value instanceof Decimal128) return !toBig(value).isZero();
  if (isNumeric(value)) return toNumber(value) !== 0;
  return value !== undefined && value !== null && value !== false && value !== BSON_UNDEFINED;
}

interface Operation {
  doubles(left: number, right: number): number;
  longs(left: bigint, right: bigint): bigint;
  decimals(left: Big, right: Big): Big;
  exponent(left: number, right: number): number;
}

function arithmetic(operation: Operation): (left: Numeric, right: Numeric) => Numeric {
  return (left, right) => {
    if (isIntOrLong(left) && isIntOrLong(right)) {
      if (typeof left === 'number' && typeof right === 'number') {
        const result = operation.doubles(left, right);
        if ((result | 0) === result) return result | 0;
      }
      const result = operation.longs(BigInt(left), BigInt(right));
      if (fitsLong(result)) return result;
    } else if (left instanceof Decimal128 || right instanceof Decimal128) {
      const [a, b] = [toDecimal(left), toDecimal(right)];
      return fromBig(
        operation.decimals(toBig(a), toBig(b)),
        operation.exponent(exponentOf(a), exponentOf(b)),
      );
    }
    return new Double(operation.doubles(toNumber(left), toNumber(right)));
  };
}

export const addNumbers = arithmetic({
  doubles: (left, right) => left + right,
  longs: (left, right) => left + right,
  decimals: (left, right) => left.plus(right),
  exponent: Math.min,
});

export const subtractNumbers = arithmetic({
  doubles: (left, right) => left - right,
  longs: (left, right) => left - right,
  decimals: (left, right) => left.minus(right),
  exponent: Math.min,
});

export const multiplyNumbers = arithmetic({
  doubles: (left, right) => left * right,
  longs: (left, right) => left * right,
  decimals: (left, right) => left.times(right),
  exponent: (left, right) => left + right,
});
