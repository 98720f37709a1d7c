import type { Blocks } from './blocks.ts';
import type { Geometry } from './geometry.ts';

/** One scan serves a victim for each this many blocks, so a victim costs the same on a drive of any size. */
const BLOCKS_PER_CANDIDATE = 1024;
const TIE_BREAK = 1e-12;

/** Ranks closed blocks by `base[valid pages] + weight[valid pages] × age`, which can express all three rules. */
export class VictimPicker {
  /** The best blocks of the last scan that are not yet taken. */
  shortlist: number[] = [];
  readonly #blocks: Blocks;
  readonly #base: Float64Array;
  readonly #weight: Float64Array;

  constructor(blocks: Blocks, { victimRule, blockPages }: Geometry) {
    this.#blocks = blocks;
    this.#base = new Float64Array(blockPages + 1);
    this.#weight = new Float64Array(blockPages + 1).fill(victimRule === 'fifo' ? 1 : TIE_BREAK);
    for (let valid = 0; valid < blockPages; valid++) {
      const dead = blockPages - valid;
      if (victimRule === 'greedy') this.#base[valid] = dead;
      // The square of dead / valid × √age, which ranks alike and needs no root.
      if (victimRule === 'cost-benefit')
        this.#weight[valid] = (dead * dead) / Math.max(valid * valid, TIE_BREAK);
    }
    // However old, a block without garbage gains nothing.
    if (victimRule === 'cost-benefit') this.#weight[blockPages] = TIE_BREAK * TIE_BREAK;
  }

  best(): number {
    if (this.shortlist.length === 0) this.#scan();
    let best = this.shortlist[0];
    for (const block of this.shortlist) if (this.#score(block) > this.#score(best)) best = block;
    return best;
  }

  remove(block: number): void {
    const index = this.shortlist.indexOf(block);
    if (index >= 0) this.shortlist.splice(index, 1);
  }

  /** Minus infinity unless the block is closed. */
  #score(block: number): number {
    const { validPages, closedAt, closeCount } = this.#blocks;
    const valid = validPages[block];
    return this.#base[valid] + this.#weight[valid] * (closeCount - closedAt[block]);
  }

  #scan(): void {
    const { validPages, closedAt, closeCount } = this.#blocks;
    const base = this.#base;
    const weight = this.#weight;
    const list = this.shortlist;
    const size = Math.ceil(validPages.length / BLOCKS_PER_CANDIDATE);
    let lowestScore = 0;
    for (let block = 0; block < validPages.length; block++) {
      const valid = validPages[block];
      const score = base[valid] + weight[valid] * (closeCount - closedAt[block]);
      if (score <= lowestScore) continue;
      let index = Math.min(list.length, size - 1);
      for (; index > 0 && score > this.#score(list[index - 1]); index--) list[index] = list[index - 1];
      list[index] = block;
      if (list.length === size) lowestScore = this.#score(list[size - 1]);
    }
    if (list.length === 0) throw new Error('GC found no closed block');
  }
}
