import type { Extent } from './block-format.ts';
import { UnitSet } from './unit-set.ts';

/** Gathers a file's freed extents and sends them to the drive together. */
export class TrimBatch {
  readonly #batchExtents: number;
  readonly #send: (extents: Extent[]) => void;
  readonly #stillFree = new UnitSet();
  #freed: Extent[] = [];

  constructor(batchExtents: number, send: (extents: Extent[]) => void) {
    this.#batchExtents = batchExtents;
    this.#send = send;
  }

  /** Only for extents that no checkpoint needs any more. */
  add(extents: readonly Extent[]): void {
    if (this.#batchExtents === 0) return;
    for (const extent of extents) {
      this.#freed.push(extent);
      this.#stillFree.add(extent);
    }
    if (this.#freed.length >= this.#batchExtents) this.flush();
  }

  /** A late TRIM would destroy the block that now lives there. */
  withdraw(reused: Extent): void {
    this.#stillFree.delete(reused);
  }

  flush(): void {
    const dead = this.#freed.flatMap((freed) => {
      const parts = this.#stillFree.extents(freed);
      this.#stillFree.delete(freed);
      return parts;
    });
    this.#freed = [];
    if (dead.length > 0) this.#send(dead);
  }
}
