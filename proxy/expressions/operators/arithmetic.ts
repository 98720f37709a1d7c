import { Big, DECIMAL_DIGITS, exactBig, exponentOf, fromBig, toBig } from '../../bson/decimal.ts';
import {
  addNumbers,
  fitsLong,
  isIntOrLong,
  isNumeric,
  MIN_LONG,
  multiplyNumbers,
  type Numeric,
  subtractNumbers,
  toDecimal,
  toExactBig,
  toNumber,
  truncateToLong,
} from '../../bson/numbers.ts';
import { DateTime, Decimal128, Double, typeName } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { asInt, type Code, isNullish, type Maybe, wrongType } from '../../values/checks.ts';
import type { Operator, Operators } from '../compiler/compiler.ts';
import {
  ANY_COUNT,
  type Call,
  Cost,
  type Habits,
  positional,
  STOPS_AT_NULL,
  STOPS_AT_NULL_INPUT,
  unary,
} from '../compiler/define.ts';

export const NOT_A_NUMBER = 28765;
const UNITS_PER_QUOTIENT_DIGIT = 1024;

export function asNumber(value: Maybe, code: Code, what: string): Numeric {
  if (isNumeric(value)) return value;
  throw wrongType(code, `An operand of ${what}`, 'a number', value);
}

export function isInt(value: Maybe): value is number {
  return typeof value === 'number' && isIntOrLong(value);
}

/** An int where it fits one. */
export function narrow(value: bigint): number | bigint {
  return BigInt.asIntN(32, value) === value ? Number(value) : value;
}

export function isZero(value: Numeric): boolean {
  return value instanceof Decimal128 ? toBig(value).isZero() : toNumber(value) === 0;
}

/** As MongoDB does wherever it is lenient about a count: a double loses its fraction, and a decimal is rounded. */
export function coerceToLong(value: Numeric): bigint {
  const whole = truncateToLong(value instanceof Decimal128 ? fromBig(toBig(value).round()) : value);
  if (whole !== undefined) return whole;
  // Only a double is refused. Intel's decimal library marks its failure with this value.
  if (value instanceof Decimal128) return MIN_LONG;
  throw new MongoError(31109, `${toNumber(value)} is out of range for a long`);
}

/** Partial results may pass through long; the result is an int again if every operand was one and it fits. */
function narrowIfInts(total: Numeric, operands: readonly Maybe[]): Numeric {
  return typeof total === 'bigint' && operands.every(isInt) ? narrow(total) : total;
}

function toMilliseconds(value: Numeric): bigint | undefined {
  if (isIntOrLong(value)) return BigInt(value);
  const rounding = value instanceof Decimal128 ? Big.ROUND_HALF_EVEN : Big.ROUND_HALF_UP;
  const whole = toExactBig(value).toDecimalPlaces(0, rounding);
  return whole.abs().lt(1e19) ? BigInt(whole.toFixed()) : undefined;
}

function shiftDate(date: DateTime, amount: Numeric, sign: bigint): DateTime {
  const milliseconds = toMilliseconds(amount);
  if (
    milliseconds === undefined ||
    !fitsLong(milliseconds) ||
    !fitsLong(date.milliseconds + sign * milliseconds)
  ) {
    throw new MongoError('Overflow', 'The date is out of range');
  }
  return new DateTime(date.milliseconds + sign * milliseconds);
}

export function add(operands: readonly Maybe[]): Maybe {
  let total = 0 as Numeric | DateTime;
  for (const operand of operands) {
    if (isNullish(operand)) return null;
    if (operand instanceof DateTime) {
      if (total instanceof DateTime) throw new MongoError(16612, 'Only one date is allowed in $add');
      total = shiftDate(operand, total, 1n);
    } else {
      const number = asNumber(operand, 'TypeMismatch', '$add');
      total = total instanceof DateTime ? shiftDate(total, number, 1n) : addNumbers(total, number);
    }
  }
  return total instanceof DateTime ? total : narrowIfInts(total, operands);
}

export function subtract([left, right]: readonly Maybe[]): Maybe {
  if (isNumeric(left) && isNumeric(right)) return subtractNumbers(left, right);
  if (isNullish(left) || isNullish(right)) return null;
  if (left instanceof DateTime && isNumeric(right)) return shiftDate(left, right, -1n);
  if (left instanceof DateTime && right instanceof DateTime) {
    return BigInt.asIntN(64, left.milliseconds - right.milliseconds);
  }
  throw new MongoError('TypeMismatch', `Cannot $subtract ${typeName(right)} from ${typeName(left)}`);
}

function multiply(operands: readonly Maybe[]): Maybe {
  let product: Numeric = 1;
  for (const operand of operands) {
    if (isNullish(operand)) return null;
    product = multiplyNumbers(product, asNumber(operand, 'TypeMismatch', '$multiply'));
  }
  return narrowIfInts(product, operands);
}

/** Twice Decimal128's digits and more, so that `fromBig` can tell an exact result from a rounded one. */
const WideBig: typeof Big = Big.clone({ precision: 72 });

export function divideNumbers(left: Numeric, right: Numeric): Numeric {
  if (!(left instanceof Decimal128 || right instanceof Decimal128)) {
    return new Double(toNumber(left) / toNumber(right));
  }
  const [a, b] = [toDecimal(left), toDecimal(right)];
  const exponent = toBig(b).isFinite() ? exponentOf(a) - exponentOf(b) : Number.NEGATIVE_INFINITY;
  return fromBig(WideBig.div(toBig(a), toBig(b)), exponent);
}

function divide(left: Numeric, right: Numeric): Numeric {
  if (isZero(right)) throw new MongoError('BadValue', "can't $divide by zero");
  return divideNumbers(left, right);
}

function mod(left: Numeric, right: Numeric, { compiler }: Call): Numeric {
  const isDecimal = left instanceof Decimal128 || right instanceof Decimal128;
  if (isZero(right)) throw new MongoError(isDecimal ? 5733415 : 16610, "can't $mod by zero");
  if (isDecimal) {
    const [a, b] = [toDecimal(left), toDecimal(right)];
    const exponent = toBig(b).isFinite() ? Math.min(exponentOf(a), exponentOf(b)) : exponentOf(a);
    // The whole quotient is worked out, and may have thousands of digits.
    compiler.budget.spend(Math.max(0, exponentOf(a) - exponentOf(b)) * UNITS_PER_QUOTIENT_DIGIT);
    const remainder = toBig(a).mod(toBig(b)).abs();
    return fromBig(toBig(a).isNegative() ? remainder.neg() : remainder, exponent);
  }
  if (isInt(left) && isInt(right)) return (left % right) | 0;
  if (isIntOrLong(left) && isIntOrLong(right)) return BigInt(left) % BigInt(right);
  return new Double(toNumber(left) % toNumber(right));
}

/** Gives null if either operand is null or missing. */
export function binary(
  codes: readonly [Code, Code],
  apply: (left: Numeric, right: Numeric, call: Call) => Maybe,
  cost?: number,
): Operator {
  return positional(
    2,
    ([left, right], call) => {
      if (isNullish(left) || isNullish(right)) return null;
      return apply(asNumber(left, codes[0], call.name), asNumber(right, codes[1], call.name), call);
    },
    cost,
  );
}

function abs(value: Numeric): Numeric {
  if (value instanceof Decimal128) return fromBig(toBig(value).abs(), exponentOf(value));
  if (value === MIN_LONG) throw new MongoError(28680, "can't take $abs of the smallest long");
  if (typeof value === 'bigint') return value < 0n ? -value : value;
  return isInt(value) ? narrow(BigInt(Math.abs(value))) : new Double(Math.abs(toNumber(value)));
}

type Rounding = Parameters<Big['toDecimalPlaces']>[1] & number;

/** With that many places, or as many as a decimal's digits allow. */
function quantize(value: Big, places: number, rounding: Rounding): Decimal128 {
  return fromBig(value.isFinite() ? value.toNearest(`1e${-places}`, rounding) : value, -places);
}

function toWhole(doubles: (value: number) => number, rounding: Rounding): Operator {
  return unary((operand, { name }) => {
    const value = asNumber(operand, NOT_A_NUMBER, name);
    if (value instanceof Decimal128) {
      // MongoDB gives NaN for a whole number that has more digits than a decimal.
      const big = toBig(value);
      return big.isFinite() && big.e < DECIMAL_DIGITS
        ? quantize(big, 0, rounding)
        : fromBig(new Big(Number.NaN));
    }
    return isIntOrLong(value) ? value : new Double(doubles(toNumber(value)));
  });
}

function placesOf(value: Maybe, name: string): number {
  coerceToLong(asNumber(value, 16004, name));
  const places = asInt(value, 51082, `The precision of ${name}`);
  if (places < -20 || places > 100) {
    throw new MongoError(51083, `The precision of ${name} must be in [-20, 100], found: ${places}`);
  }
  return places;
}

/** Scaling in binary is fast, but errs a little, so a value that lands near a step is done in decimal. */
function roundDouble(value: number, places: number, rounding: Rounding): number {
  const scale = Number(`1e${places}`);
  const doubled = Math.abs(2 * value * scale);
  if (doubled < 0.5) return 0 * value;
  if (places >= 0 && places <= 22 && doubled < 2 ** 40 && Math.abs(doubled - Math.round(doubled)) > 1e-3) {
    return (rounding === Big.ROUND_DOWN ? Math.trunc(value * scale) : Math.round(value * scale)) / scale;
  }
  return exactBig(value).toSignificantDigits().toNearest(`1e${-places}`, rounding).toNumber();
}

function roundTo(value: Numeric, places: number, rounding: Rounding, name: string): Numeric {
  if (value instanceof Decimal128) return quantize(toBig(value), places, rounding);
  if (!isIntOrLong(value)) return new Double(roundDouble(toNumber(value), places, rounding));
  if (places >= 0) return value;
  const whole = BigInt(toExactBig(value).toNearest(`1e${-places}`, rounding).toFixed());
  if (!fitsLong(whole)) throw new MongoError(51080, `The result of ${name} does not fit a long`);
  return typeof value === 'number' ? narrow(whole) : whole;
}

function toPlaces(rounding: Rounding): Operator {
  return positional(
    [1, 2],
    (operands, { name }) => {
      if (isNullish(operands[0])) return null;
      const value = asNumber(operands[0], 51081, name);
      if (operands.length === 1) return roundTo(value, 0, rounding, name);
      return isNullish(operands[1]) ? null : roundTo(value, placesOf(operands[1], name), rounding, name);
    },
    Cost.hash,
    STOPS_AT_NULL_INPUT,
  );
}

function asBits(value: Maybe, name: string): number | bigint {
  if (isIntOrLong(value)) return value;
  throw wrongType('TypeMismatch', `An operand of ${name}`, 'an int or a long', value);
}

const BITWISE_HABITS: Habits = {
  combines: 'all',
  isEnough: (operands) => !isIntOrLong(operands[operands.length - 1] ?? null),
};

function bitwise(identity: bigint, combine: (left: bigint, right: bigint) => bigint): Operator {
  const apply = (operands: readonly Maybe[], { name }: Call): Maybe => {
    let bits = identity;
    for (const operand of operands) {
      if (isNullish(operand)) return null;
      bits = combine(bits, BigInt(asBits(operand, name)));
    }
    return narrowIfInts(bits, operands);
  };
  return positional(ANY_COUNT, apply, Cost.copy, BITWISE_HABITS);
}

export const ARITHMETIC_OPERATORS: Operators = {
  $add: positional(ANY_COUNT, add, Cost.copy, { ...STOPS_AT_NULL, combines: 'leading' }),
  $subtract: positional(2, subtract),
  $multiply: positional(ANY_COUNT, multiply, Cost.copy, { ...STOPS_AT_NULL, combines: 'leading' }),
  $divide: binary(['TypeMismatch', 'TypeMismatch'], divide),
  $mod: binary([16611, 16611], mod, Cost.scan),
  $abs: unary((operand, { name }) => abs(asNumber(operand, NOT_A_NUMBER, name))),
  $ceil: toWhole(Math.ceil, Big.ROUND_CEIL),
  $floor: toWhole(Math.floor, Big.ROUND_FLOOR),
  $round: toPlaces(Big.ROUND_HALF_EVEN),
  $trunc: toPlaces(Big.ROUND_DOWN),
  $bitAnd: bitwise(-1n, (left, right) => left & right),
  $bitOr: bitwise(0n, (left, right) => left | right),
  $bitXor: bitwise(0n, (left, right) => left ^ right),
  $bitNot: unary((operand, { name }) => ~asBits(asNumber(operand, NOT_A_NUMBER, name), name)),
};
