import type { Task } from '../../../storage/platform/task.ts';
import { compareValues } from '../../bson/compare.ts';
import type { Doc } from '../../bson/doc.ts';
import type { Value } from '../../bson/value.ts';
import type { Memory } from '../../execution/memory.ts';
import type { Source } from '../../execution/runs.ts';
import { sortDocuments } from '../../execution/sorter.ts';
import type { DocStream } from '../../execution/stream.ts';
import type { QueryContext } from '../../values/context.ts';
import type { Sort } from '../../values/sort.ts';

export interface PartitionEntry {
  readonly document: Doc;
  readonly endsPartition: boolean;
}

interface Partitioning {
  partitionOf(document: Doc): Value;
  readonly sort: Sort | undefined;
  readonly context: QueryContext;
}

/** Reads the whole input. The partitions come in order, and so do the documents of each. */
export function* readPartitions(
  input: DocStream,
  { partitionOf, sort, context }: Partitioning,
  memory: Memory,
): Task<Source<PartitionEntry>> {
  type Key = readonly [partition: Value, sortKey: Value[]];
  const byPartition = (left: Key, right: Key): number => compareValues(left[0], right[0], context.collator);
  const order = {
    keyOf: (document: Doc): Key => [partitionOf(document), sort?.keyOf(document) ?? []],
    compare: (left: Key, right: Key) => byPartition(left, right) || (sort?.compare(left[1], right[1]) ?? 0),
  };
  const rows = yield* sortDocuments(input, order, memory);
  const { pacer } = memory.workspace;
  let following = yield* rows.next();
  return {
    *next(): Task<PartitionEntry | undefined> {
      if (following === undefined) return undefined;
      const { key, document } = following;
      if (pacer.spend(1)) yield* pacer.pause();
      following = yield* rows.next();
      const endsPartition = following === undefined || byPartition(key, following.key) !== 0;
      return { document, endsPartition };
    },
  };
}
