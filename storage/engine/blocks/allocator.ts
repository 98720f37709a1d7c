import type { Extent } from './block-format.ts';
import type { Fit, FreeSpace } from './free-space.ts';
import type { TrimBatch } from './trim-batch.ts';
import { UnitSet } from './unit-set.ts';

/** Who a block is written for: the running checkpoint, or only the live tree. */
export type BlockOwner = 'checkpoint' | 'live';

/**
 * WiredTiger's reuse rules for one file. A block born since the last checkpoint began is reusable as soon as
 * it is freed. Any other stays untouched until a checkpoint that no longer needs it is durable, because a
 * crash before then goes back to one that does.
 */
export class Allocator {
  readonly #space: FreeSpace;
  readonly #trims: TrimBatch;
  #born = new UnitSet();
  /** Freed, but part of the newest checkpoint. */
  #discarded = new UnitSet();
  /** Part of the durable checkpoint, but not of the one being written. */
  #releasing = new UnitSet();

  constructor(space: FreeSpace, trims: TrimBatch) {
    this.#space = space;
    this.#trims = trims;
  }

  get fileUnitCount(): number {
    return this.#space.fileUnitCount;
  }

  get reusableUnitCount(): number {
    return this.#space.freeUnitCount;
  }

  /** What checkpoints are yet to make reusable. */
  get deferredUnitCount(): number {
    return this.#discarded.size + this.#releasing.size;
  }

  roomFor(unitCount: number): number {
    return this.#space.roomFor(unitCount);
  }

  allocate(unitCount: number, owner: BlockOwner, fit: Fit): Extent {
    const extent = { unitIndex: this.#space.allocate(unitCount, fit), unitCount };
    this.#trims.withdraw(extent);
    if (owner === 'live') this.#born.add(extent);
    return extent;
  }

  free(extent: Extent): void {
    if (this.#born.has(extent.unitIndex)) {
      this.#born.delete(extent);
      this.#makeReusable([extent]);
    } else {
      this.freeAfterCheckpoint(extent);
    }
  }

  freeAfterCheckpoint(extent: Extent): void {
    this.#discarded.add(extent);
  }

  beginCheckpoint(): void {
    this.#releasing = this.#discarded;
    this.#discarded = new UnitSet();
    this.#born = new UnitSet();
  }

  /** Everything that the running checkpoint does not use. Ask only once all its blocks are allocated. */
  freeInCheckpoint(): Extent[] {
    const free = new UnitSet();
    for (const extents of [this.#space.holes(), this.#releasing.extents(), this.#born.extents()]) {
      for (const extent of extents) free.add(extent);
    }
    return free.extents();
  }

  checkpointIsDurable(): void {
    const released = this.#releasing.extents();
    this.#releasing = new UnitSet();
    this.#makeReusable(released);
  }

  /** Says whether the file got shorter. */
  cutTail(): boolean {
    if (this.#space.cutTail() === undefined) return false;
    // Once the file is cut, its former tail can no longer be named in a TRIM.
    this.#trims.flush();
    return true;
  }

  #makeReusable(extents: readonly Extent[]): void {
    // Highest first, each joins its list of holes near the cheap end; lowest first is quadratic.
    for (const extent of extents.toReversed()) this.#space.free(extent);
    this.#trims.add(extents);
  }
}
