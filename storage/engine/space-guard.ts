import type { Directory } from '../files/directory.ts';
import { KiB, MiB, UNIT_BYTES } from '../platform/units.ts';
import type { Change, Tree } from './api.ts';
import type { Forest } from './forest.ts';
import type { Journal } from './journal/journal.ts';
import type { TreeContext } from './tree/btree.ts';

const RESERVE_SHARE: number = 1 / 32;
const SMALLEST_RESERVE_BYTES: number = 512 * KiB;
const LARGEST_RESERVE_BYTES: number = 64 * MiB;

/** `reclaim`: there is no room now, but a checkpoint would make some. */
export type SpaceVerdict = 'room' | 'reclaim' | 'full';

function changeBytes(change: Change): number {
  return change.type === 'put' ? change.key.length + change.value.length : 0;
}

/**
 * Refuses writes before the disk is really full. Nothing is overwritten, so even a delete needs space, and
 * every accepted write must still fit when it leaves the cache; a reserve is kept for both.
 */
export class SpaceGuard {
  readonly #directory: Directory;
  readonly #context: TreeContext;
  readonly #forest: Forest;
  readonly #journal: Journal;

  constructor(context: TreeContext, forest: Forest, journal: Journal) {
    this.#directory = context.disk.directory;
    this.#context = context;
    this.#forest = forest;
    this.#journal = journal;
  }

  judge(changes: readonly Change[], freesSpace: boolean): SpaceVerdict {
    if (this.#context.disk.health.isAwaitingSpace) return 'full';
    let incomingBytes = 0;
    for (const change of changes) incomingBytes += changeBytes(change);
    const freeBytes = this.#directory.freeBytes();
    const spareBytes = freeBytes - this.#journal.unsyncedBytes - incomingBytes;
    const { unwrittenBytes } = this.#context.cache;
    if (spareBytes - unwrittenBytes - incomingBytes > LARGEST_RESERVE_BYTES) return 'room';

    let totalBytes = freeBytes;
    let growthBytes = 0;
    let growsAFile = false;
    let reclaimableBytes = this.#journal.liveBytes + unwrittenBytes;
    for (const tree of this.#forest.byId.values()) {
      const addedBytes = this.#bytesAddedTo(tree, changes);
      const shortfall = Math.max(0, tree.unwrittenBytes + addedBytes - tree.reusableBytes);
      totalBytes += tree.fileBytes;
      growthBytes += shortfall;
      growsAFile ||= addedBytes > 0 && shortfall > 0;
      reclaimableBytes += tree.file.allocator.deferredUnitCount * UNIT_BYTES;
    }
    const reserveBytes = Math.min(
      LARGEST_RESERVE_BYTES,
      Math.max(SMALLEST_RESERVE_BYTES, totalBytes * RESERVE_SHARE),
    );
    // A write that fits in its file's holes needs only journal space, so deleting makes room for inserting.
    const neededBytes = growsAFile && !freesSpace ? reserveBytes : reserveBytes / 2;
    if (spareBytes - growthBytes >= neededBytes) return 'room';
    return reclaimableBytes >= reserveBytes / 8 || this.#forest.dropped.length > 0 ? 'reclaim' : 'full';
  }

  #bytesAddedTo(tree: Tree, changes: readonly Change[]): number {
    const { indexPageBytes, leafPageBytes } = this.#context.settings;
    const pageBytes = tree.kind === 'index' ? indexPageBytes : leafPageBytes;
    let byteCount = 0;
    for (const change of changes) if (change.tree === tree) byteCount += changeBytes(change);
    return byteCount === 0 ? 0 : byteCount + pageBytes;
  }
}
