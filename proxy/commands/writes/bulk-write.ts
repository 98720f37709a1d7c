// `bulkWrite`: inserts, updates and deletes on several collections in one command. It is MongoDB 8.0's, so
// drivers do not choose it by themselves.

import type { Task } from '../../../storage/platform/task.ts';
import { DocBuilder, doc } from '../../bson/builder.ts';
import type { Doc } from '../../bson/doc.ts';
import { Double } from '../../bson/value.ts';
import type { Command, CommandContext } from '../../dispatch/contract.ts';
import { Fields } from '../../dispatch/fields.ts';
import { OK } from '../../dispatch/reply.ts';
import { SlabGuard } from '../../execution/slab-guard.ts';
import { checkNamespace, type Namespace, splitName } from '../../namespace.ts';
import { firstBatchSize, openList } from '../common/cursor-commands.ts';
import { readBatch, runBatch } from './batch.ts';
import {
  checkStageNames,
  readModification,
  readStatement,
  type Statement,
  StatementRunner,
} from './statements.ts';
import type { EditResult } from './writer.ts';

const NAMESPACE_FIELDS = new Set(['ns']);
const STATEMENT_FIELDS = ['filter', 'multi', 'hint', 'collation'];
const WRITE_FIELDS = new Map([
  ['insert', new Set(['insert', 'document'])],
  [
    'update',
    new Set(['update', 'updateMods', 'upsert', 'arrayFilters', 'constants', 'sort', ...STATEMENT_FIELDS]),
  ],
  ['delete', new Set(['delete', ...STATEMENT_FIELDS])],
]);

type Write = { readonly namespace: Namespace } & (
  | { readonly document: Doc }
  | { readonly statement: Statement }
);

function readNamespaces({ fields, client, services }: CommandContext): Namespace[] {
  return (fields.documents('nsInfo') ?? fields.missing('nsInfo')).map((source) => {
    const info = new Fields('bulkWrite.nsInfo', source, NAMESPACE_FIELDS);
    const namespace = splitName(info.string('ns') ?? info.missing('ns'));
    checkNamespace(namespace);
    services.table.authorizeNamespace(client, 'write', namespace);
    return namespace;
  });
}

function readWrite(source: Doc, namespaces: readonly Namespace[]): Write {
  const kind = source.firstName() ?? 'insert';
  const fields = new Fields('bulkWrite.ops', source, WRITE_FIELDS.get(kind) ?? new Set());
  const namespace = namespaces[fields.integer(kind, 0, namespaces.length - 1) ?? fields.missing(kind)];
  if (kind === 'insert')
    return { namespace, document: fields.document('document') ?? fields.missing('document') };
  const filter = fields.document('filter') ?? fields.missing('filter');
  const modification =
    kind === 'update'
      ? readModification(
          fields,
          'updateMods',
          fields.boolean('upsert') ?? false,
          fields.document('constants'),
        )
      : undefined;
  return {
    namespace,
    statement: readStatement(fields, filter, fields.boolean('multi') ?? false, modification),
  };
}

class Totals {
  nErrors = 0;
  nInserted = 0;
  nMatched = 0;
  nModified = 0;
  nUpserted = 0;
  nDeleted = 0;

  /** Counts a write, and gives its entry in the results. */
  add(write: Write, idx: number, result: EditResult | undefined): Doc {
    if (result === undefined || !('statement' in write)) {
      this.nInserted++;
      return doc({ ok: OK, idx, n: 1 });
    }
    const { matchedCount, changedCount, after } = result;
    if (write.statement.modification === undefined) {
      this.nDeleted += changedCount;
      return doc({ ok: OK, idx, n: changedCount });
    }
    const upserted = matchedCount === 0 && after !== undefined ? doc({ _id: after.get('_id') }) : undefined;
    this.nMatched += matchedCount;
    this.nModified += changedCount;
    if (upserted !== undefined) this.nUpserted++;
    return doc({
      ok: OK,
      idx,
      n: upserted === undefined ? matchedCount : 1,
      nModified: changedCount,
      upserted,
    });
  }
}

export const bulkWrite: Command = {
  name: 'bulkWrite',
  fields: ['ops', 'nsInfo', 'cursor', 'ordered', 'bypassDocumentValidation', 'let', 'errorsOnly'],
  access: 'login',
  isAdminOnly: true,
  writes: true,
  *run(context): Task<Doc> {
    const { fields } = context;
    const sources = readBatch(fields, 'ops');
    const namespaces = readNamespaces(context);
    const writes = sources.map((source) => readWrite(source, namespaces));
    for (const write of writes) if ('statement' in write) checkStageNames(write.statement);
    const showsSuccesses = !fields.boolean('errorsOnly');
    // A bad option must be refused before anything is written.
    firstBatchSize(fields);
    fields.document('let');
    const runner = new StatementRunner(context);
    const totals = new Totals();
    const results: Doc[] = [];
    const guard = new SlabGuard();

    function* runWrite(index: number): Task<EditResult | undefined> {
      const write = writes[index];
      if ('statement' in write) return yield* runner.run(write.namespace, write.statement);
      yield* runner.writer.insert(write.namespace, write.document);
      return undefined;
    }

    const failures = yield* runBatch(context, writes.length, runWrite, (result, index) => {
      const entry = totals.add(writes[index], index, result);
      if (showsSuccesses) results[index] = guard.keep(entry);
    });
    for (const { index, description } of failures) {
      const entry = new DocBuilder()
        .add('ok', new Double(0))
        .add('idx', index)
        .addAll(description)
        .add('n', 0);
      results[index] = entry.finish();
    }
    totals.nErrors = failures.length;
    return yield* openList(context, '$cmd.bulkWrite', results.flat(), doc({ ...totals }));
  },
};
