/** A MongoDB command as a driver takes it: a bigint is an int64, and a Buffer is binary data. */
export type Command = Readonly<Record<string, unknown>>;

/** The little that a workload needs to know of a reply. */
export interface Reply {
  /** The documents that the command counted or matched. */
  readonly count: number;
  readonly isUpserted: boolean;
  /** The first document that a `find` returned. */
  firstDocument(): Readonly<Record<string, unknown>> | undefined;
}

/** Runs a command in the workload's database. Rejects if the command, or any write in it, failed. */
export type Send = (command: Command) => Promise<Reply>;

/** One request of the benchmark, which may take several commands. */
export interface Operation {
  readonly name: string;
  run(send: Send): Promise<unknown>;
}

export interface Workload {
  readonly collections: readonly string[];
  /** How many `load` inserts. */
  readonly documentCount: number;
  /** The commands that build the indexes and the data, in order. */
  load(): Iterable<Command>;
  /** In place of `load`: carries on from data loaded earlier, and tells whether enough of it is there. */
  resume(send: Send): Promise<boolean>;
  /** Draws all its chance at once, so the sequence of operations does not depend on their timing. */
  next(): Operation;
}

/** What a generator of operations draws on. */
export interface KeySource {
  readonly records: number;
  /** Gives the record to use, in [0, records), in place of the one that the benchmark's own skew chose. */
  choose(skewed: number): number;
}

/** Cuts `documents` into `insert` commands. */
export function* inserts(collection: string, documents: Iterable<object>): Iterable<Command> {
  const batchSize = 200;
  let batch: object[] = [];
  for (const document of documents) {
    if (batch.push(document) < batchSize) continue;
    yield { insert: collection, documents: batch };
    batch = [];
  }
  if (batch.length > 0) yield { insert: collection, documents: batch };
}

export function updateOne(collection: string, filter: object, update: object, upsert = false): Command {
  return { update: collection, updates: [{ q: filter, u: update, upsert }] };
}

export function findOne(collection: string, filter: object): Command {
  return { find: collection, filter, limit: 1, singleBatch: true };
}
