// Powers, logarithms and trigonometry: doubles, unless an operand is a decimal.
import { Big, exponentOf, fromBig, toBig } from '../../bson/decimal.ts';
import { formatValue } from '../../bson/format.ts';
import {
  addNumbers,
  fitsLong,
  isIntOrLong,
  isNaNValue,
  multiplyNumbers,
  type Numeric,
  toDecimal,
  toNumber,
} from '../../bson/numbers.ts';
import { Decimal128, Double } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { type Code, isNullish } from '../../values/checks.ts';
import type { Operator, Operators } from '../compiler/compiler.ts';
import { Cost, positional, STOPS_AT_NULL_INPUT, unary } from '../compiler/define.ts';
import { reducedAngle } from './angles.ts';
import { asNumber, binary, divideNumbers, isInt, isZero, NOT_A_NUMBER, narrow } from './arithmetic.ts';

/** Guard digits, so that the last of the 34 is rounded once. */
const Guarded = Big.clone({ precision: 44 });
const ALL_DIGITS = Number.NEGATIVE_INFINITY;
/** Past this, e to the power overflows a decimal; decimal.js would take minutes to find that out. */
const LARGEST_EXPONENT = 15_000;

interface Domain {
  readonly code: Code;
  readonly description: string;
  excludes(value: Big): boolean;
}

function positive(code: Code): Domain {
  return { code, description: 'a positive number', excludes: (value) => value.lte(0) };
}

function trigonometric(description: string, excludes: (value: Big) => boolean): Domain {
  return { code: 50989, description, excludes };
}

const ANGLE = trigonometric('a finite angle', (value) => value.abs().gte(Number.POSITIVE_INFINITY));
const UNIT_RANGE = trigonometric('in [-1, 1]', (value) => value.abs().gt(1));

function checked(value: Numeric, domain: Domain | undefined, name: string): Numeric {
  if (domain?.excludes(value instanceof Decimal128 ? toBig(value) : new Big(toNumber(value)))) {
    throw new MongoError(
      domain.code,
      `The operand of ${name} must be ${domain.description}: ${formatValue(value)}`,
    );
  }
  return value;
}

function guarded(value: Numeric): Big {
  return new Guarded(toBig(toDecimal(value)));
}

function mathFunction(
  doubles: (value: number) => number,
  decimals: (value: Big) => Big,
  domain?: Domain,
): Operator {
  return unary((operand, { name }) => {
    const value = checked(asNumber(operand, NOT_A_NUMBER, name), domain, name);
    return value instanceof Decimal128
      ? fromBig(decimals(guarded(value)))
      : new Double(doubles(toNumber(value)));
  }, Cost.hash);
}

/** The logarithm of a decimal NaN is a double in MongoDB. */
function logarithm(operator: Operator): Operator {
  return (spec, compiler, name) => {
    const expression = operator(spec, compiler, name);
    return (root) => {
      const result = expression(root);
      return isNaNValue(result) ? new Double(Number.NaN) : result;
    };
  };
}

function exp(value: Big): Big {
  return value.clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp();
}

function ofAngle(apply: (angle: Big) => Big): (angle: Big) => Big {
  return (angle) => apply(reducedAngle(angle));
}

/** For a function that is x near zero, where the general formula would cancel to nothing or run long. */
function nearIdentity(apply: (value: Big) => Big): (value: Big) => Big {
  return (value) => (value.abs().lt(1e-20) ? value : apply(value));
}

/** Through `exp` and `ln`, whose time does not grow with the operand as that of decimal.js's own series does. */
const sinh = nearIdentity((value) =>
  value.abs().lt(1) ? value.sinh() : exp(value).minus(exp(value.neg())).div(2),
);
const cosh = (value: Big): Big => exp(value).plus(exp(value.neg())).div(2);
const tanh = nearIdentity((value) => sinh(value.clamp(-60, 60)).div(cosh(value.clamp(-60, 60))));
const asinh = nearIdentity((value) =>
  value.abs().gt(1e30) ? value.abs().times(2).ln().times(value.s) : value.asinh(),
);
const acosh = (value: Big): Big => (value.gt(1e30) ? value.times(2).ln() : value.acosh());

function sqrt(value: Numeric): Numeric {
  if (!(value instanceof Decimal128)) return new Double(Math.sqrt(toNumber(value)));
  return fromBig(guarded(value).sqrt(), Math.floor(exponentOf(value) / 2));
}

function isOutsideLog(value: Big, base: Big): boolean {
  return value.lte(0) || base.lte(0) || base.eq(1);
}

function log(value: Numeric, base: Numeric): Numeric {
  const hasDecimal = value instanceof Decimal128 || base instanceof Decimal128;
  if (hasDecimal && !isOutsideLog(guarded(value), guarded(base)))
    return divideNumbers(fromBig(guarded(value).ln()), fromBig(guarded(base).ln()));
  // MongoDB finds the fault of decimals in their doubles, where a tiny one is zero.
  const [x, b] = [value, base].map((operand) => new Double(toNumber(operand)));
  checked(x, positive(28758), '$log');
  const description = 'a positive base other than 1';
  checked(b, { code: 28759, description, excludes: (big) => big.lte(0) || big.eq(1) }, '$log');
  return new Double(Math.log(x.value) / Math.log(b.value));
}

function wholePower(base: bigint, exponent: bigint): bigint | undefined {
  if (base >= -1n && base <= 1n) return exponent === 0n ? 1n : base ** (exponent % 2n === 0n ? 2n : 1n);
  if (exponent < 0n || exponent > 63n) return undefined;
  return fitsLong(base ** exponent) ? base ** exponent : undefined;
}

function decimalPower(base: Big, exponent: Big): Decimal128 {
  if (exponent.isZero() || base.eq(1) || (base.eq(-1) && exponent.abs().eq(Number.POSITIVE_INFINITY))) {
    return fromBig(new Big(1));
  }
  // Any larger exponent is even, and takes every other base to zero or infinity.
  const result = base.pow(exponent.isFinite() ? exponent.clamp('-1e40', '1e40') : exponent);
  return fromBig(
    result,
    result.isZero() && !(base.isFinite() && !base.isZero() && exponent.isFinite()) ? 0 : ALL_DIGITS,
  );
}

export function pow(base: Numeric, exponent: Numeric): Numeric {
  if (isZero(base) && toNumber(exponent) < 0) {
    throw new MongoError(28764, '$pow cannot take a base of 0 and a negative exponent');
  }
  if (base instanceof Decimal128 || exponent instanceof Decimal128) {
    return decimalPower(guarded(base), guarded(exponent));
  }
  const whole =
    isIntOrLong(base) && isIntOrLong(exponent) ? wholePower(BigInt(base), BigInt(exponent)) : undefined;
  if (whole !== undefined) return isInt(base) && isInt(exponent) ? narrow(whole) : whole;
  const [x, y] = [toNumber(base), toNumber(exponent)];
  // C gives 1 where JavaScript gives NaN.
  return new Double(x === 1 || (x === -1 && Math.abs(y) === Number.POSITIVE_INFINITY) ? 1 : x ** y);
}

function atan2(y: Numeric, x: Numeric): Numeric {
  if (y instanceof Decimal128 || x instanceof Decimal128)
    return fromBig(Guarded.atan2(guarded(y), guarded(x)));
  return new Double(Math.atan2(toNumber(y), toNumber(x)));
}

function scaleAngle(doubleFactor: number, decimalFactor: string): Operator {
  return unary((operand, { name }) => {
    const value = asNumber(operand, NOT_A_NUMBER, name);
    return multiplyNumbers(
      value,
      value instanceof Decimal128 ? fromBig(new Big(decimalFactor)) : doubleFactor,
    );
  });
}

function sigmoid(value: Numeric): Numeric {
  const power =
    value instanceof Decimal128 ? fromBig(exp(guarded(value).neg())) : new Double(Math.exp(-toNumber(value)));
  return divideNumbers(1, addNumbers(1, power));
}

const NOT_NEGATIVE: Domain = { code: 28714, description: 'at least 0', excludes: (value) => value.lt(0) };

export const TRANSCENDENTAL_OPERATORS: Operators = {
  $sqrt: unary(
    (operand, { name }) => sqrt(checked(asNumber(operand, NOT_A_NUMBER, name), NOT_NEGATIVE, name)),
    Cost.hash,
  ),
  $exp: mathFunction(Math.exp, (value) => (value.isFinite() ? exp(value) : value.exp())),
  $ln: logarithm(mathFunction(Math.log, (value) => value.ln(), positive(28766))),
  $log10: logarithm(mathFunction(Math.log10, (value) => value.log(10), positive(28761))),
  $log: logarithm(binary([28756, 28757], log, Cost.hash)),
  $pow: binary([28762, 28763], pow, Cost.hash),
  $sigmoid: unary((operand, { name }) => sigmoid(asNumber(operand, 'TypeMismatch', name)), Cost.hash),
  $sin: mathFunction(Math.sin, ofAngle(nearIdentity((angle) => angle.sin())), ANGLE),
  $cos: mathFunction(
    Math.cos,
    ofAngle((angle) => (angle.abs().lt(1e-30) ? new Big(1) : angle.cos())),
    ANGLE,
  ),
  $tan: mathFunction(Math.tan, ofAngle(nearIdentity((angle) => angle.sin().div(angle.cos()))), ANGLE),
  $asin: mathFunction(
    Math.asin,
    nearIdentity((value) => value.asin()),
    UNIT_RANGE,
  ),
  $acos: mathFunction(Math.acos, (value) => value.acos(), UNIT_RANGE),
  $atan: mathFunction(
    Math.atan,
    nearIdentity((value) => value.atan()),
  ),
  $atan2: positional(
    2,
    ([first, second], { name }) => {
      if (isNullish(first)) return null;
      const y = asNumber(first, 51044, name);
      return isNullish(second) ? null : atan2(y, asNumber(second, 51045, name));
    },
    Cost.hash,
    STOPS_AT_NULL_INPUT,
  ),
  $sinh: mathFunction(Math.sinh, sinh),
  $cosh: mathFunction(Math.cosh, cosh),
  $tanh: mathFunction(Math.tanh, tanh),
  $asinh: mathFunction(Math.asinh, asinh),
  $acosh: mathFunction(
    Math.acosh,
    acosh,
    trigonometric('at least 1', (value) => value.lt(1)),
  ),
  $atanh: mathFunction(
    Math.atanh,
    nearIdentity((value) => value.atanh()),
    UNIT_RANGE,
  ),
  $degreesToRadians: scaleAngle(Math.PI / 180, '0.01745329251994329576923690768488613'),
  $radiansToDegrees: scaleAngle(180 / Math.PI, '57.29577951308232087679815481410517'),
};
