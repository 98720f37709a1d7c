// Statistics from which a value can be taken out again. Each works in the same steps as MongoDB's, since the
// steps decide the last digits and the numeric type.
import { toBig } from '../../bson/decimal.ts';
import {
  addNumbers,
  isIntOrLong,
  isNaNValue,
  isNumeric,
  MAX_LONG,
  MIN_LONG,
  multiplyNumbers,
  type Numeric,
  subtractNumbers,
  toDecimal,
  toExactBig,
  toNumber,
  truncateToLong,
} from '../../bson/numbers.ts';
import { Decimal128, Double, isArray } from '../../bson/value.ts';
import { divideNumbers, narrow } from '../../expressions/operators/arithmetic.ts';
import type { Maybe } from '../../values/checks.ts';
import { CarriedSum, StepwiseSum } from './sums.ts';

export type Sign = 1 | -1;
export type Kind = 'population' | 'sample';

export interface Statistic<T = Maybe> {
  /** Adds a value, or takes out the oldest. */
  update(value: T, sign: Sign): void;
  result(): Maybe;
}

function isFiniteNumber(value: Numeric): boolean {
  return value instanceof Decimal128 ? toBig(value).isFinite() : Number.isFinite(toNumber(value));
}

/** Its type is the widest among the values that it still holds. */
export class SlidingSum implements Statistic {
  protected count = 0;
  readonly #finite = new StepwiseSum();
  readonly #counts = { doubles: 0, decimals: 0, NaN: 0, Infinity: 0, '-Infinity': 0 };

  update(value: Maybe, sign: Sign): void {
    if (!isNumeric(value)) return;
    this.count += sign;
    if (!isIntOrLong(value)) this.#counts[value instanceof Decimal128 ? 'decimals' : 'doubles'] += sign;
    // Its negation is no long.
    if (value === MIN_LONG && sign < 0) for (const part of [MAX_LONG, 1]) this.#finite.add(part);
    else if (isFiniteNumber(value)) this.#finite.add(sign > 0 ? value : multiplyNumbers(value, -1));
    else this.#counts[String(toNumber(value)) as 'NaN'] += sign;
  }

  result(): Maybe {
    return this.total();
  }

  total(): Numeric {
    const { doubles, decimals, NaN: nans, Infinity: above, '-Infinity': below } = this.#counts;
    if (nans + above + below > 0) {
      const special = new Double((nans ? Number.NaN : 0) + (above ? Infinity : 0) + (below ? -Infinity : 0));
      return decimals > 0 ? toDecimal(special) : special;
    }
    const total = this.#finite.total();
    // A covariance takes out other terms than it added, so a count can fall below zero.
    if (decimals !== 0) return total;
    if (doubles !== 0 && total instanceof Double) return total;
    const isWhole =
      doubles <= 0 && (isIntOrLong(total) || toExactBig(total).isInteger() || total instanceof Double);
    const whole = isWhole
      ? truncateToLong(total instanceof Double ? Math.round(total.value) : total)
      : undefined;
    return whole === undefined ? new Double(toNumber(total)) : narrow(whole);
  }
}

export class SlidingAverage extends SlidingSum {
  override result(): Numeric | null {
    return this.count === 0 ? null : divideNumbers(this.total(), this.count);
  }
}

export class SlidingDeviation implements Statistic {
  readonly #kind: Kind;
  #count = 0;
  #notFiniteCount = 0;
  #sum = new StepwiseSum();
  #squares = new CarriedSum();

  constructor(kind: Kind) {
    this.#kind = kind;
  }

  update(value: Maybe, sign: Sign): void {
    if (!isNumeric(value)) return;
    if (!isFiniteNumber(value)) {
      this.#notFiniteCount += sign;
      return;
    }
    const before = this.#count;
    this.#count += sign;
    if (before === 0) this.#sum.add(value);
    else if (this.#count === 0) [this.#sum, this.#squares] = [new StepwiseSum(), new CarriedSum()];
    else {
      const distance = before * toNumber(value) - toNumber(this.#sum.total());
      this.#sum.add(new Double(toNumber(value) * sign));
      this.#squares.add((distance * distance * sign) / (before * this.#count));
    }
  }

  result(): Maybe {
    const degrees = this.#count - Number(this.#kind === 'sample');
    if (this.#notFiniteCount > 0 || degrees <= 0) return null;
    const squares = this.#squares.total;
    if (!(squares < 0 || this.#count === 1)) return new Double(Math.sqrt(squares / degrees));
    // What is left is only the rounding of values that have gone.
    this.#squares = new CarriedSum();
    return 0;
  }
}

/** The infinity or NaN that stands for a pair that holds one. */
function notFinite(pair: readonly Numeric[]): Numeric {
  const special = new Double(
    pair.reduce<number>((sum, part) => sum + (isFiniteNumber(part) ? 0 : toNumber(part)), 0),
  );
  return pair.some((part) => part instanceof Decimal128 && !isNaNValue(part)) ? toDecimal(special) : special;
}

export class Covariance implements Statistic {
  readonly #kind: Kind;
  #count = 0;
  #means = [new SlidingAverage(), new SlidingAverage()];
  #moment = new SlidingSum();

  constructor(kind: Kind) {
    this.#kind = kind;
  }

  update(pair: Maybe, sign: Sign): void {
    if (!isArray(pair) || pair.length !== 2 || !pair.every(isNumeric)) return;
    if (!pair.every(isFiniteNumber)) {
      this.#moment.update(notFinite(pair), sign);
      return;
    }
    this.#count += sign;
    if (this.#count === 0) {
      [this.#means, this.#moment] = [[new SlidingAverage(), new SlidingAverage()], new SlidingSum()];
      return;
    }
    // The distance of x is from the mean without this pair, and that of y from the mean with it.
    const [dx, dy] = this.#means.map((mean, axis) => {
      const before = mean.result();
      mean.update(pair[axis], sign);
      const center = (axis === 0) === sign > 0 ? before : mean.result();
      return center && subtractNumbers(pair[axis], center);
    });
    if (dx !== null && dy !== null) this.#moment.update(multiplyNumbers(dx, dy), sign);
  }

  result(): Maybe {
    if (this.#count === 1 && this.#kind === 'population') return new Double(0);
    const degrees = this.#count - Number(this.#kind === 'sample');
    return degrees <= 0 ? null : divideNumbers(this.#moment.total(), new Double(degrees));
  }
}

export type Point = readonly [x: Numeric, y: Numeric];

/** By trapezoids. `scale` is how much of x makes one unit. */
export class Integral implements Statistic<Point> {
  readonly #scale: number | undefined;
  readonly #area = new SlidingSum();
  readonly #points: Point[] = [];
  #oldest = 0;
  #nanCount = 0;

  constructor(scale: number | undefined) {
    this.#scale = scale;
  }

  update(point: Point, sign: Sign): void {
    if (point.some(isNaNValue)) this.#nanCount += sign;
    if (sign > 0) this.#points.push(point);
    else this.#oldest++;
    if (this.#points.length - this.#oldest < (sign > 0 ? 2 : 1)) return;
    const end = sign > 0 ? this.#points.length - 1 : this.#oldest;
    const [from, to] = [this.#points[end - 1], this.#points[end]];
    if ([...from, ...to].some(isNaNValue)) return;
    const twice = multiplyNumbers(addNumbers(to[1], from[1]), subtractNumbers(to[0], from[0]));
    this.#area.update(divideNumbers(twice, new Double(2)), sign);
  }

  result(): Maybe {
    if (this.#oldest === this.#points.length) return null;
    if (this.#nanCount > 0) return new Double(Number.NaN);
    return this.#scale === undefined ? this.#area.total() : divideNumbers(this.#area.total(), this.#scale);
  }
}
