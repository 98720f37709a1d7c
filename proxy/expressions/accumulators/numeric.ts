// Sums and statistics. All pass over values that are not numbers.
import { exactBig, fromBig } from '../../bson/decimal.ts';
import { addNumbers, fitsLong, isNumeric, type Numeric, toDecimal, toNumber } from '../../bson/numbers.ts';
import { Decimal128, Double, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import {
  asArray,
  asString,
  type Maybe,
  MISSING_FIELD,
  parseNamed,
  UNKNOWN_FIELD,
} from '../../values/checks.ts';
import { SLOT_BYTES } from '../../values/limits.ts';
import { divideNumbers, isInt, narrow } from '../operators/arithmetic.ts';
import type { Accumulator } from './accumulator.ts';

/** Ints are added in a double until it could lose a bit. */
const LARGEST_INT_TOTAL = 2 ** 52;

/** Neumaier's summation: keeps what each addition rounds away. */
class CompensatedSum {
  sum = 0;
  error = 0;

  add(value: number): this {
    const sum = this.sum + value;
    if (Number.isFinite(sum)) {
      this.error += Math.abs(this.sum) >= Math.abs(value) ? this.sum - sum + value : value - sum + this.sum;
    }
    this.sum = sum;
    return this;
  }
}

/** The integers' sum is text, since it may not fit 64 bits. */
type SumState = [count: bigint, whole: string, hasLong: boolean, doubles: Double[] | null, Numeric | null];

/** Adds each type apart, so that the order of values changes neither the type nor, for integers, the value. */
export class Sum implements Accumulator {
  protected count = 0;
  #ints = 0;
  #longs = 0n;
  #hasLong = false;
  #doubles: CompensatedSum | undefined;
  #decimals: Numeric | undefined;

  add(value: Maybe): number {
    if (!isNumeric(value)) return 0;
    this.count++;
    if (isInt(value)) this.#addInt(value);
    else if (typeof value === 'bigint') {
      this.#longs += value;
      this.#hasLong = true;
    } else if (value instanceof Decimal128) this.#decimals = addNumbers(this.#decimals ?? 0, value);
    else this.#doubles = (this.#doubles ?? new CompensatedSum()).add(toNumber(value));
    return 0;
  }

  result(): Maybe {
    return this.total();
  }

  save(): Value[] {
    const doubles = this.#doubles && [new Double(this.#doubles.sum), new Double(this.#doubles.error)];
    const whole = String(this.#longs + BigInt(this.#ints));
    return [[BigInt(this.count), whole, this.#hasLong, doubles ?? null, this.#decimals ?? null]];
  }

  merge(piece: Value): number {
    const [count, whole, hasLong, doubles, decimals] = piece as SumState;
    this.count += Number(count);
    this.#longs += BigInt(whole);
    this.#hasLong ||= hasLong;
    if (doubles !== null) {
      this.#doubles = (this.#doubles ?? new CompensatedSum()).add(doubles[0].value);
      this.#doubles.error += doubles[1].value;
    }
    if (decimals !== null) this.#decimals = this.#decimals ? addNumbers(this.#decimals, decimals) : decimals;
    return 0;
  }

  total(): Numeric {
    const whole = this.#longs + BigInt(this.#ints);
    if (this.#doubles === undefined) {
      if (this.#decimals !== undefined) return addNumbers(this.#decimals, toDecimal(whole));
      if (fitsLong(whole)) return this.#hasLong ? whole : narrow(whole);
    }
    const total = new CompensatedSum().add(Number(whole)).add(Number(whole - BigInt(Number(whole))));
    const { sum, error } = total.add(this.#doubles?.sum ?? 0).add(this.#doubles?.error ?? 0);
    if (this.#decimals === undefined) return new Double(sum + error);
    return addNumbers(this.#decimals, addNumbers(fromBig(exactBig(sum)), fromBig(exactBig(error))));
  }

  #addInt(value: number): void {
    this.#ints += value;
    if (Math.abs(this.#ints) < LARGEST_INT_TOTAL) return;
    this.#longs += BigInt(this.#ints);
    this.#ints = 0;
  }
}

export class Average extends Sum {
  override result(): Maybe {
    return this.count === 0 ? null : divideNumbers(this.total(), this.count);
  }
}

/** Welford's method. */
export class StandardDeviation implements Accumulator {
  readonly #lostDegrees: number;
  #count = 0;
  #mean = 0;
  #squares = 0;

  constructor(kind: 'population' | 'sample') {
    this.#lostDegrees = kind === 'sample' ? 1 : 0;
  }

  add(value: Maybe): number {
    if (!isNumeric(value)) return 0;
    const delta = toNumber(value) - this.#mean;
    this.#mean += delta / ++this.#count;
    this.#squares += delta * (toNumber(value) - this.#mean);
    return 0;
  }

  result(): Double | null {
    const degrees = this.#count - this.#lostDegrees;
    return degrees <= 0 ? null : new Double(Math.sqrt(this.#squares / degrees));
  }

  save(): Value[] {
    const state = [this.#count, this.#mean, this.#squares];
    return this.#count === 0 ? [] : [state.map((number) => new Double(number))];
  }

  /** Chan's method. */
  merge(piece: Value): number {
    const [count, mean, squares] = (piece as Double[]).map(({ value }) => value);
    const [delta, share] = [mean - this.#mean, count / (this.#count + count)];
    this.#squares += squares + (this.#count === 0 ? 0 : delta * delta * this.#count * share);
    this.#mean += delta * share;
    this.#count += count;
    return 0;
  }
}

/** The exact rank, which is what MongoDB's `approximate` method estimates. Without shares, the median. */
class Percentiles implements Accumulator {
  readonly #shares: readonly number[] | undefined;
  readonly #values: number[] = [];

  constructor(shares: readonly number[] | undefined) {
    this.#shares = shares;
  }

  add(value: Maybe): number {
    if (!isNumeric(value) || Number.isNaN(toNumber(value))) return 0;
    this.#values.push(toNumber(value));
    return 2 * SLOT_BYTES;
  }

  result(): Maybe {
    const sorted = Float64Array.from(this.#values).sort();
    const at = (share: number): Value =>
      sorted.length === 0 ? null : new Double(sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)]);
    return this.#shares?.map(at) ?? at(0.5);
  }

  save(): readonly Value[] {
    return this.#values;
  }
}

function parseShares(constant: Maybe): number[] {
  const message = "$percentile's 'p' must be a constant array of numbers from 0 to 1";
  if (constant === undefined) throw new MongoError(7750300, message);
  const shares = asArray(constant, 7750301, "$percentile's 'p'");
  if (shares.length === 0) throw new MongoError(7750301, message);
  return shares.map((share) => {
    if (!isNumeric(share)) throw new MongoError(7750302, message);
    if (!(toNumber(share) >= 0 && toNumber(share) <= 1)) throw new MongoError(7750303, message);
    return toNumber(share);
  });
}

/** The arguments of `$percentile` or `$median`. */
export function parsePercentile(
  spec: Value,
  name: string,
  notObject: number,
  constantOf: (spec: Value) => Maybe,
): { input: Value; create(): Accumulator } {
  const { input, method, p } = parseNamed(name, spec, {
    notObject,
    unknown: UNKNOWN_FIELD,
    required: { input: MISSING_FIELD, method: MISSING_FIELD },
    optional: name === '$median' ? [] : ['p'],
  });
  if (name !== '$median' && p === undefined) throw new MongoError(MISSING_FIELD, `${name} requires 'p'`);
  if (method === null) throw new MongoError(MISSING_FIELD, `${name} requires 'method'`);
  if (asString(method, 'TypeMismatch', "'method'") !== 'approximate') {
    throw new MongoError('BadValue', `Only 'approximate' can be used as the method of ${name}`);
  }
  const shares = p === undefined ? undefined : parseShares(constantOf(p));
  return { input, create: () => new Percentiles(shares) };
}
