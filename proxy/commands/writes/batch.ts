// A batch of writes, where one that fails is reported and, unless the batch is ordered, the rest go on.

import type { Task } from '../../../storage/platform/task.ts';
import { MiB } from '../../../storage/platform/units.ts';
import { DocBuilder } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { typeName } from '../../bson/value.ts';
import type { CommandContext } from '../../dispatch/contract.ts';
import type { Fields } from '../../dispatch/fields.ts';
import { toMongoError } from '../../dispatch/reply.ts';
import { MongoError } from '../../errors.ts';
import { isInterruption } from '../../execution/pacer.ts';
import { SlabGuard } from '../../execution/slab-guard.ts';

export const MAX_BATCH_WRITES = 100_000;
/** Past this, errors keep only their codes, so that the reply stays within a document's size. */
const MAX_ERROR_BYTES: number = MiB;

export function readBatch(fields: Fields, name: string): readonly Doc[] {
  const writes = fields.presentDocuments(name);
  if (writes === undefined) {
    const given = fields.raw(name);
    if (given === undefined) fields.missing(name);
    throw new MongoError(10065, `'${name}' must be an array, found: ${typeName(given)}`);
  }
  if (writes.length > 0 && writes.length <= MAX_BATCH_WRITES) return writes;
  const message = `Write batch sizes must be between 1 and ${MAX_BATCH_WRITES}. Got ${writes.length} operations.`;
  throw new MongoError('InvalidLength', message);
}

export interface WriteFailure {
  readonly index: number;
  /** `code`, `errmsg` and any details. */
  readonly description: Doc;
}

function describe(error: MongoError, isBrief: boolean): Doc {
  const builder = new DocBuilder().add('code', error.code).add('errmsg', isBrief ? '' : error.message);
  if (error.details !== undefined && !isBrief && error.details.byteLength < MAX_ERROR_BYTES)
    builder.addAll(new Doc(error.details));
  return builder.finish();
}

/** Calls `write` with each index below `count`, and `onResult` with what each gives. */
export function* runBatch<T>(
  { fields, operation }: CommandContext,
  count: number,
  write: (index: number) => Task<T>,
  onResult: (result: T, index: number) => void,
): Task<WriteFailure[]> {
  const isOrdered = fields.boolean('ordered') ?? true;
  const failures: WriteFailure[] = [];
  const guard = new SlabGuard();
  let errorBytes = 0;
  for (let index = 0; index < count; index++) {
    if (index > 0 && operation.spend(1)) yield* operation.pause();
    operation.beginStatement();
    try {
      onResult(yield* write(index), index);
    } catch (thrown) {
      const error = toMongoError(thrown);
      if (error === undefined || isInterruption(error)) throw thrown;
      const description = guard.keep(describe(error, errorBytes > MAX_ERROR_BYTES));
      errorBytes += description.byteLength;
      failures.push({ index, description });
      operation.errorName ??= error.codeName;
      if (isOrdered) break;
    }
  }
  return failures;
}
