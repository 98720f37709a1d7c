import type { Task } from '../../storage/platform/task.ts';
import type { Doc } from '../bson/doc.ts';
import type { Collection } from '../catalog/collection.ts';
import type { Pacer } from '../catalog/pacer.ts';
import type { Sort } from '../query/sort.ts';
import { type Plan, planQuery } from './planner.ts';
import type { Query } from './query.ts';
import { Scan, type ScanEnvironment } from './scan.ts';
import { type Row, Sorter } from './sorter.ts';

/** A planned query, read one document at a time. It reads nothing ahead, unless it must sort. */
export class QueryRun {
  readonly collection: Collection | undefined;
  readonly query: Query;
  readonly plan: Plan;
  /** Undefined if the collection does not exist. */
  readonly scan: Scan | undefined;
  returnedCount = 0;
  /** Of the document last returned. */
  recordId = 0;
  readonly #pacer: Pacer;
  #skipLeft: number;
  #document: Doc | undefined;
  #sorter: Sorter | undefined;
  #sorted: readonly Row[] | undefined;

  constructor(
    environment: ScanEnvironment,
    collection: Collection | undefined,
    query: Query,
    pacer: Pacer,
    needsDocuments = true,
  ) {
    this.collection = collection;
    this.query = query;
    this.plan = planQuery(collection, query);
    this.scan = collection && new Scan(environment, collection, this.plan, pacer, needsDocuments);
    this.#pacer = pacer;
    this.#skipLeft = query.skip ?? 0;
    for (const { index } of this.plan.paths) if (index !== undefined) index.useCount++;
  }

  /** True once it is known, without reading further, that nothing is left. */
  get isExhausted(): boolean {
    if (this.scan === undefined || this.returnedCount === this.query.limit) return true;
    if (this.plan.sort === undefined) return this.scan.isExhausted;
    return this.#sorted !== undefined && this.#skipLeft + this.returnedCount >= this.#sorted.length;
  }

  get heldBytes(): number {
    return this.#sorter?.heldBytes ?? 0;
  }

  *next(): Task<Doc | undefined> {
    const { scan, plan } = this;
    if (scan === undefined || this.isExhausted) return undefined;
    if (plan.sort !== undefined) return yield* this.#nextSorted(scan, plan.sort);
    if (!(yield* scan.run(this.#take))) return undefined;
    this.returnedCount++;
    return this.#document;
  }

  /** Counts what `next` would return, for a query without a sort. */
  *count(): Task<number> {
    const { skip = 0, limit = Number.POSITIVE_INFINITY } = this.query;
    let count = 0;
    if (this.scan !== undefined) yield* this.scan.run(() => ++count < skip + limit);
    this.returnedCount = Math.max(0, count - skip);
    return this.returnedCount;
  }

  readonly #take = (recordId: number, document: Doc): boolean => {
    if (this.#skipLeft > 0) {
      this.#skipLeft--;
      return true;
    }
    this.recordId = recordId;
    this.#document = document;
    return false;
  };

  *#nextSorted(scan: Scan, sort: Sort): Task<Doc | undefined> {
    if (this.#sorted === undefined) {
      const sorter = new Sorter(
        sort,
        this.#skipLeft + (this.query.limit ?? Number.POSITIVE_INFINITY),
        this.#pacer,
      );
      this.#sorter = sorter;
      while (yield* scan.run((recordId, document) => sorter.add(recordId, document))) yield* sorter.settle();
      this.#sorted = yield* sorter.finish();
    }
    const row: Row | undefined = this.#sorted[this.#skipLeft + this.returnedCount];
    if (row === undefined) return undefined;
    if (this.#pacer.spend(1)) yield* this.#pacer.pause();
    this.returnedCount++;
    this.recordId = row.recordId;
    return row.document;
  }
}
