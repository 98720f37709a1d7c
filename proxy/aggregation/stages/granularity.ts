// The preferred numbers that `$bucketAuto` rounds its boundaries to.
import { compareValues } from '../../bson/compare.ts';
import { Big, fromBig, toBig } from '../../bson/decimal.ts';
import { isNumeric, multiplyNumbers, type Numeric, toDecimal, toNumber } from '../../bson/numbers.ts';
import { Decimal128, Double } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { divideNumbers } from '../../expressions/operators/arithmetic.ts';
import { pow } from '../../expressions/operators/transcendental.ts';
import { type Maybe, wrongType } from '../../values/checks.ts';

/** The nearest preferred number strictly above (1) or below (-1); zero stays zero. */
export type Rounder = (value: Maybe, direction: 1 | -1) => Numeric;

function numbers(text: string): number[] {
  return text.split(' ').map(Number);
}

function everyNth(series: readonly number[], step: number): number[] {
  return series.filter((_, index) => index % step === 0);
}

// One decade of each series, from ISO 3 and IEC 60063. Each has as many digits as in MongoDB, where that decides
// how a double rounds. MongoDB's R80 holds only what that series adds to R40, with 575 for 580.
const R20 = numbers('100 112 125 140 160 180 200 224 250 280 315 355 400 450 500 560 630 710 800 900');
const R40_ADDS = numbers('106 118 132 150 170 190 212 236 265 300 335 375 425 475 530 600 670 750 850 950');
const R80 = numbers(
  '103 109 115 122 128 136 145 155 165 175 185 195 206 218 230 243 258 272 290 307 325 345 365 387 412 437 462 487 515 545 575 615 650 690 730 775 825 875 925 975',
);
const E24 = numbers('10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91');
const E192 = Array.from({ length: 192 }, (_, index) =>
  index === 185 ? 920 : Math.round(100 * 10 ** (index / 192)),
);

const SERIES = new Map(
  Object.entries({
    R5: [10, 16, 25, 40, 63],
    R10: everyNth(R20, 2),
    R20,
    R40: R20.flatMap((step, index) => [step, R40_ADDS[index]]),
    R80,
    '1-2-5': [10, 20, 50],
    E6: everyNth(E24, 4),
    E12: everyNth(E24, 2),
    E24,
    E48: everyNth(E192, 4),
    E96: everyNth(E192, 2),
    E192,
  }),
);

export function checkRoundable(value: Maybe): Numeric {
  if (!isNumeric(value)) throw wrongType(40258, 'With a granularity, each value', 'a number', value);
  if (Number.isNaN(toNumber(value))) throw new MongoError(40259, 'A granularity cannot round NaN');
  if (toNumber(value) < 0) throw new MongoError(40260, 'A granularity cannot round a negative number');
  return value;
}

function rounder(round: (value: Numeric, direction: 1 | -1) => Numeric): Rounder {
  return (operand, direction) => {
    const value = checkRoundable(operand);
    return toNumber(value) === 0 ? value : round(value, direction);
  };
}

function toPowerOfTwo(value: Numeric, direction: 1 | -1): Numeric {
  const logarithm = value instanceof Decimal128 ? toBig(value).log(2).toNumber() : Math.log2(toNumber(value));
  if (!Number.isFinite(logarithm)) return value;
  const exponent = direction > 0 ? Math.floor(logarithm) + 1 : Math.ceil(logarithm) - 1;
  if (!(value instanceof Decimal128)) return pow(2, exponent);
  return fromBig(new Big(2).pow(exponent), Number.NEGATIVE_INFINITY);
}

/** Moves the series a decade at a time, as MongoDB does, so that the products have the same last digits. */
function toSeries(series: readonly number[], value: Numeric, direction: 1 | -1): Numeric {
  if (!Number.isFinite(toNumber(value))) return value;
  const steps = direction > 0 ? series : series.toReversed();
  let scale: Numeric = value instanceof Decimal128 ? toDecimal(1) : new Double(1);
  const scaled = (step: number): Numeric => multiplyNumbers(new Double(step), scale);
  const isBeyond = (step: number): boolean => compareValues(scaled(step), value) === direction;
  const shifted = (way: number): Numeric => (way > 0 ? multiplyNumbers(scale, 10) : divideNumbers(scale, 10));
  const last = steps[steps.length - 1];
  while (!isBeyond(last)) scale = shifted(direction);
  while (isBeyond(steps[0]) && toNumber(scale) > 0) {
    const first = scaled(steps[0]);
    scale = shifted(-direction);
    if (!isBeyond(last)) return first;
  }
  return scaled(steps.find(isBeyond) ?? last);
}

export function parseGranularity(name: string): Rounder {
  if (name === 'POWERSOF2') return rounder(toPowerOfTwo);
  const series = SERIES.get(name);
  if (series === undefined) throw new MongoError(40257, `Unknown rounding granularity '${name}'`);
  return rounder((value, direction) => toSeries(series, value, direction));
}
