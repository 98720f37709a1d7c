// Sums of finite numbers that round at the same steps as MongoDB's.
import { type Numeric, toNumber } from '../../bson/numbers.ts';
import { Decimal128, Double } from '../../bson/value.ts';
import { Sum } from '../../expressions/accumulators/numeric.ts';

/** What an addition rounds away joins only the next one, as in MongoDB, so that terms which cancel give zero. */
export class CarriedSum {
  total = 0;
  #carry = 0;

  add(term: number): void {
    const carried = term + this.#carry;
    const total = this.total + carried;
    const taken = total - this.total;
    const lost = this.#carry - (carried - term) + (this.total - (total - taken) + (carried - taken));
    this.#carry = Number.isFinite(total) ? lost : 0;
    this.total = total;
  }
}

/** Has the type of `Sum`'s total, and its value too unless that is a double. */
export class StepwiseSum {
  readonly #exact = new Sum();
  readonly #binary = new CarriedSum();

  add(value: Numeric): void {
    this.#exact.add(value);
    if (typeof value === 'bigint') {
      // In halves, each of which a double holds exactly.
      const low = value % 2n ** 32n;
      this.#binary.add(Number(low));
      this.#binary.add(Number(value - low));
    } else if (!(value instanceof Decimal128)) this.#binary.add(toNumber(value));
  }

  total(): Numeric {
    const exact = this.#exact.total();
    return exact instanceof Double ? new Double(this.#binary.total) : exact;
  }
}
