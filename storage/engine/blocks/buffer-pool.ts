import { MiB, UNIT_BYTES, unitsFor } from '../../platform/units.ts';

const LARGEST_POOLED_UNITS = 64;
const MAX_IDLE_BYTES: number = 8 * MiB;

/** Reuses page buffers. Left to the garbage collector, dead ones pile up far beyond the cache's size. */
export class BufferPool {
  readonly #idleByUnits: Buffer[][] = Array.from({ length: LARGEST_POOLED_UNITS + 1 }, () => []);
  #idleBytes = 0;

  /** The fewest whole units that hold `byteCount`, with arbitrary contents. */
  take(byteCount: number): Buffer {
    const unitCount = unitsFor(byteCount);
    const buffer = unitCount <= LARGEST_POOLED_UNITS ? this.#idleByUnits[unitCount].pop() : undefined;
    if (buffer === undefined) return Buffer.allocUnsafeSlow(unitCount * UNIT_BYTES);
    this.#idleBytes -= buffer.length;
    return buffer;
  }

  give(buffer: Buffer): void {
    const unitCount = buffer.length / UNIT_BYTES;
    if (unitCount === 0 || unitCount > LARGEST_POOLED_UNITS) return;
    if (this.#idleBytes + buffer.length > MAX_IDLE_BYTES) this.#dropCommonestSize();
    this.#idleByUnits[unitCount].push(buffer);
    this.#idleBytes += buffer.length;
  }

  /** Sizes that are no longer asked for must not fill the pool for good. */
  #dropCommonestSize(): void {
    const bytesHeld = this.#idleByUnits.map((buffers, unitCount) => buffers.length * unitCount * UNIT_BYTES);
    const buffers = this.#idleByUnits[bytesHeld.indexOf(Math.max(...bytesHeld))];
    for (const dropped of buffers.splice(buffers.length >> 1)) this.#idleBytes -= dropped.length;
  }
}
