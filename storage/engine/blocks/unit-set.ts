import type { Extent } from './block-format.ts';

/** A set of a file's units, one bit each. */
export class UnitSet {
  #words = new Int32Array(0);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  has(unitIndex: number): boolean {
    const word = unitIndex >>> 5;
    return word < this.#words.length && (this.#words[word] & (1 << unitIndex)) !== 0;
  }

  add({ unitIndex, unitCount }: Extent): void {
    const wordCount = (unitIndex + unitCount + 31) >>> 5;
    if (wordCount > this.#words.length) {
      const grown = new Int32Array(wordCount + (wordCount >>> 1));
      grown.set(this.#words);
      this.#words = grown;
    }
    for (let unit = unitIndex; unit < unitIndex + unitCount; unit++) {
      if (!this.has(unit)) this.#size++;
      this.#words[unit >>> 5] |= 1 << unit;
    }
  }

  delete({ unitIndex, unitCount }: Extent): void {
    for (let unit = unitIndex; unit < unitIndex + unitCount && this.#size > 0; unit++) {
      if (!this.has(unit)) continue;
      this.#size--;
      this.#words[unit >>> 5] &= ~(1 << unit);
    }
  }

  /** The runs of members, in order, optionally only the parts that lie in `within`. */
  extents(within: Extent = { unitIndex: 0, unitCount: this.#words.length * 32 }): Extent[] {
    const extents: Extent[] = [];
    const end = within.unitIndex + within.unitCount;
    for (let unit = within.unitIndex; unit < end; unit++) {
      if (this.#words[unit >>> 5] === 0) unit += 31 - (unit & 31);
      if (!this.has(unit)) continue;
      const unitIndex = unit;
      while (unit < end && this.has(unit)) unit++;
      extents.push({ unitIndex, unitCount: unit - unitIndex });
    }
    return extents;
  }
}
