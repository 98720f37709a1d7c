import type { Cache } from './cache.ts';

/** Internal pages, deltas included, should fit in this share of the cache, or they would thrash. */
const INTERNAL_SHARE = 0.55;
/** Past this share of the leaf's own size, a delta costs more to carry than the leaf does to write. */
const LARGEST_LEAF_SHARE = 0.5;
const SMALLEST_LEAF_SHARE = 0.001;
const STEP = 1.0005;

/** Decides how long a leaf's delta may grow before the leaf is written whole. */
export class DeltaBudget {
  readonly #cache: Cache;
  #leafShare = LARGEST_LEAF_SHARE;

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  /** Each question nudges the limit, which settles where the internal pages just fill their share. */
  allows(deltaBytes: number, leafBytes: number): boolean {
    const isOver = this.#cache.internalBytes > this.#cache.limitBytes * INTERNAL_SHARE;
    this.#leafShare = isOver
      ? Math.max(SMALLEST_LEAF_SHARE, this.#leafShare / STEP)
      : Math.min(LARGEST_LEAF_SHARE, this.#leafShare * STEP);
    return deltaBytes <= leafBytes * this.#leafShare;
  }
}
