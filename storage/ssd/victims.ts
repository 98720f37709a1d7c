import { type Blocks, NO_BLOCK } from './blocks.ts';
import type { Geometry } from './geometry.ts';

const TIE_BREAK = 1e-9;
/** The threshold is the score of this rank in a sample of the blocks. */
const THRESHOLD_RANK = 8;

/**
 * Finds the closed block with the highest `base[valid pages] + weight[valid pages] × age`, which can express all
 * three rules. To avoid scanning every block for every victim, it keeps the candidates that could pass a
 * threshold before a horizon. While one of them does, no other block can beat it, so the choice is exact.
 */
export class VictimPicker {
  readonly #blocks: Blocks;
  readonly #base: Float64Array;
  readonly #weight: Float64Array;
  readonly #isCandidate: Uint8Array;
  readonly #sample: Float64Array;
  /** Blocks from one sampled score to the next. A scan finds about `THRESHOLD_RANK` times as many candidates. */
  readonly #stride: number;
  #candidates: number[] = [];
  #threshold = Number.POSITIVE_INFINITY;
  /** On the clock of `Blocks.closeCount`. */
  #horizon = 0;

  constructor(blocks: Blocks, { victimRule, blockPages }: Geometry) {
    const blockCount = blocks.validPages.length;
    this.#blocks = blocks;
    this.#isCandidate = new Uint8Array(blockCount);
    this.#stride = Math.ceil((2 * Math.sqrt(blockCount)) / THRESHOLD_RANK);
    this.#sample = new Float64Array(Math.floor(blockCount / this.#stride));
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
    const blocks = this.#blocks;
    for (let block = blocks.takeChanged(); block !== undefined; block = blocks.takeChanged())
      this.#consider(block);
    const best = blocks.closeCount <= this.#horizon ? this.#bestCandidate() : NO_BLOCK;
    return best === NO_BLOCK ? this.#scan() : best;
  }

  /** Minus infinity unless the block is closed. */
  #score(block: number, closeCount: number): number {
    const valid = this.#blocks.validPages[block];
    return this.#base[valid] + this.#weight[valid] * (closeCount - this.#blocks.closedAt[block]);
  }

  #consider(block: number): void {
    if (this.#score(block, this.#horizon) <= this.#threshold || this.#isCandidate[block] === 1) return;
    this.#isCandidate[block] = 1;
    this.#candidates.push(block);
  }

  /** `NO_BLOCK` if none passes the threshold now. Ties go to the lowest block, as in a scan. */
  #bestCandidate(): number {
    let best = NO_BLOCK;
    let bestScore = this.#threshold;
    for (const block of this.#candidates) {
      const score = this.#score(block, this.#blocks.closeCount);
      if (score < bestScore || (score === bestScore && block > best)) continue;
      best = block;
      bestScore = score;
    }
    return best;
  }

  #scan(): number {
    const { closeCount } = this.#blocks;
    const sample = this.#sample;
    this.#horizon = closeCount + (THRESHOLD_RANK * this.#stride) / 2;
    for (let index = 0; index < sample.length; index++)
      sample[index] = this.#score(index * this.#stride, this.#horizon);
    this.#threshold = sample.sort()[Math.max(0, sample.length - THRESHOLD_RANK)];
    this.#candidates = [];
    this.#isCandidate.fill(0);
    let best = NO_BLOCK;
    let bestScore = Number.NEGATIVE_INFINITY;
    for (let block = 0; block < this.#isCandidate.length; block++) {
      this.#consider(block);
      const score = this.#score(block, closeCount);
      if (score <= bestScore) continue;
      best = block;
      bestScore = score;
    }
    if (best === NO_BLOCK) throw new Error('GC found no closed block');
    return best;
  }
}
