import { statfsSync } from 'node:fs';
import type { Clock } from '../platform/clock.ts';

const FRESH_MS = 250;

/** The free space of a folder's file system: asked a few times a second, and lowered by our own growth between. */
export class DiskSpace {
  readonly #path: string;
  readonly #clock: Clock;
  #freeBytes = 0;
  #staleAt = Number.NEGATIVE_INFINITY;

  constructor(path: string, clock: Clock) {
    this.#path = path;
    this.#clock = clock;
  }

  freeBytes(): number {
    const now = this.#clock.now();
    if (now >= this.#staleAt) {
      this.#staleAt = now + FRESH_MS;
      this.#freeBytes = this.#measure();
    }
    return this.#freeBytes;
  }

  noteGrowth(byteCount: number): void {
    this.#freeBytes = Math.max(0, this.#freeBytes - byteCount);
  }

  noteRelease(): void {
    this.#staleAt = Number.NEGATIVE_INFINITY;
  }

  /** Where the file system does not say, writes are left to find out. */
  #measure(): number {
    try {
      const { blocks, bavail, bsize } = statfsSync(this.#path);
      return blocks === 0 ? Number.POSITIVE_INFINITY : bavail * bsize;
    } catch {
      return Number.POSITIVE_INFINITY;
    }
  }
}
