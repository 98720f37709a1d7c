import type { Task } from '../../storage/platform/task.ts';
import { MiB } from '../../storage/platform/units.ts';
import type { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import type { Pacer } from '../catalog/pacer.ts';
import { MongoError } from '../errors.ts';
import type { Sort } from '../query/sort.ts';

const MAX_SORT_BYTES: number = 100 * MiB;
/** What the objects around a document take on the heap. */
const ROW_OVERHEAD_BYTES = 200;
/** Sorted without a pause. */
const RUN_LENGTH = 1024;

export interface Row {
  readonly recordId: number;
  readonly document: Doc;
}

interface KeyedRow extends Row {
  readonly key: readonly Value[];
}

function bytesOf(rows: readonly Row[]): number {
  return rows.reduce((sum, { document }) => sum + document.byteLength + ROW_OVERHEAD_BYTES, 0);
}

/** A stable sort in bounded memory that keeps only the first `limit` rows, and lets other clients run. */
export class Sorter {
  heldBytes = 0;
  readonly #sort: Sort;
  readonly #limit: number;
  readonly #pacer: Pacer;
  /** Sorted, oldest and longest first. */
  readonly #runs: KeyedRow[][] = [];
  #unsorted: KeyedRow[] = [];

  constructor(sort: Sort, limit: number, pacer: Pacer) {
    this.#sort = sort;
    this.#limit = limit;
    this.#pacer = pacer;
  }

  /** Gives false when `settle` must run before more is added. */
  add(recordId: number, document: Doc): boolean {
    this.#unsorted.push({ recordId, document, key: this.#sort.keyOf(document) });
    this.heldBytes += document.byteLength + ROW_OVERHEAD_BYTES;
    return this.#unsorted.length < RUN_LENGTH && this.heldBytes <= MAX_SORT_BYTES;
  }

  *settle(mergesAll = this.heldBytes > MAX_SORT_BYTES): Task<void> {
    const runs = this.#runs;
    let run = this.#cut(this.#unsorted.sort((left, right) => this.#sort.compare(left.key, right.key)));
    this.#unsorted = [];
    while (runs.length > 0 && (mergesAll || runs[runs.length - 1].length <= run.length)) {
      run = this.#cut(yield* this.#merge(runs.pop() ?? [], run));
    }
    runs.push(run);
    if (this.heldBytes <= MAX_SORT_BYTES) return;
    const message = `Sort exceeded memory limit of ${MAX_SORT_BYTES} bytes. Add an index, or a smaller limit.`;
    throw new MongoError('QueryExceededMemoryLimitNoDiskUseAllowed', message);
  }

  *finish(): Task<readonly Row[]> {
    yield* this.settle(true);
    return this.#runs[0];
  }

  #cut(rows: KeyedRow[]): KeyedRow[] {
    if (rows.length > this.#limit) this.heldBytes -= bytesOf(rows.splice(this.#limit));
    return rows;
  }

  *#merge(older: readonly KeyedRow[], newer: readonly KeyedRow[]): Task<KeyedRow[]> {
    const merged: KeyedRow[] = [];
    let olderAt = 0;
    let newerAt = 0;
    while (olderAt < older.length && newerAt < newer.length) {
      const takesNewer = this.#sort.compare(newer[newerAt].key, older[olderAt].key) < 0;
      merged.push(takesNewer ? newer[newerAt++] : older[olderAt++]);
      if (merged.length % 8 === 0 && this.#pacer.spend(1)) yield* this.#pacer.pause();
    }
    return merged.concat(older.slice(olderAt), newer.slice(newerAt));
  }
}
