import { writeSync } from 'node:fs';
import type { Clock } from '../platform/clock.ts';
import { KiB } from '../platform/units.ts';

const LONGEST_BYTES: number = 128 * KiB;
const SLOW_MS = 1;
/** Slow writes then hold the thread for at most 2% of the time. */
const BACK_OFF_FACTOR = 50;

/**
 * Writes small blocks on the caller's thread. A copy into the kernel's cache costs a fraction of a trip through
 * the thread pool, but the kernel stalls writers when the disk falls behind, so one slow write stops this for a while.
 */
export class InlineWriter {
  readonly #clock: Clock;
  #resumeAt = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Gives the count written, which is 0 if the write is better left to a thread. */
  write(fd: number, bytes: Buffer, offset: number): number {
    const startedAt = this.#clock.now();
    if (bytes.length > LONGEST_BYTES || startedAt < this.#resumeAt) return 0;
    const count = writeSync(fd, bytes, 0, bytes.length, offset);
    const tookMs = this.#clock.now() - startedAt;
    if (tookMs > SLOW_MS) this.#resumeAt = startedAt + BACK_OFF_FACTOR * tookMs;
    return count;
  }
}
