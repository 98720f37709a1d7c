import type { Task } from '../../../storage/platform/task.ts';
import { DocBuilder, doc } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import type { Command, CommandContext } from '../../dispatch/contract.ts';
import type { Explanation } from '../../dispatch/explanation.ts';
import { Fields } from '../../dispatch/fields.ts';
import { ok } from '../../dispatch/reply.ts';
import { MongoError } from '../../errors.ts';
import { SlabGuard } from '../../execution/slab-guard.ts';
import { checkCreatable, type Namespace } from '../../namespace.ts';
import { compileProjection, isPositional } from '../../projection/projection.ts';
import { namespaceOf, nonEmpty } from '../common/arguments.ts';
import { readBatch, runBatch, type WriteFailure } from './batch.ts';
import { inserterFor } from './bucket-insert.ts';
import { groupedInserter } from './grouped-insert.ts';
import {
  checkStageNames,
  readModification,
  readStatement,
  type Statement,
  StatementRunner,
} from './statements.ts';

const BATCH_FIELDS: readonly string[] = ['ordered', 'bypassDocumentValidation'];
const UPDATE_FIELDS = new Set(['q', 'u', 'c', 'upsert', 'multi', 'arrayFilters', 'hint', 'collation']);
const DELETE_FIELDS = new Set(['q', 'limit', 'hint', 'collation']);
const ONE_WRITTEN = ok({ n: 1 });
const ONE_MODIFIED = ok({ n: 1, nModified: 1 });

function writableNamespace(context: CommandContext): Namespace {
  const namespace = namespaceOf(context, 'write');
  context.fields.document('let');
  if (context.services.catalog.find(namespace) === undefined) checkCreatable(namespace);
  return namespace;
}

function writeErrorsOf(failures: readonly WriteFailure[]): Doc[] | undefined {
  if (failures.length === 0) return undefined;
  return failures.map(({ index, description }) =>
    new DocBuilder().add('index', index).addAll(description).finish(),
  );
}

function readUpdate(source: Doc): Statement {
  const fields = new Fields('update.updates', source, UPDATE_FIELDS);
  const filter = fields.document('q') ?? fields.missing('q');
  const modification = readModification(fields, 'u', fields.boolean('upsert') ?? false, fields.document('c'));
  return readStatement(fields, filter, fields.boolean('multi') ?? false, modification);
}

function readDelete(source: Doc): Statement {
  const fields = new Fields('delete.deletes', source, DELETE_FIELDS);
  const filter = fields.document('q') ?? fields.missing('q');
  const limit = fields.number('limit') ?? fields.missing('limit');
  if (limit === 0 || limit === 1) return readStatement(fields, filter, limit === 0);
  throw new MongoError('FailedToParse', `The limit field in delete objects must be 0 or 1. Got ${limit}`);
}

function explainOnly(context: CommandContext, statements: readonly Statement[]): Explanation {
  if (statements.length > 1)
    throw new MongoError('InvalidLength', 'explained write batches must be of size 1');
  return new StatementRunner(context).explain(writableNamespace(context), statements[0]);
}

const insert: Command = {
  name: 'insert',
  fields: ['documents', ...BATCH_FIELDS],
  access: 'write',
  writes: true,
  *run(context): Task<Doc> {
    const namespace = writableNamespace(context);
    const documents = readBatch(context.fields, 'documents');
    const insertOne = inserterFor(context, new StatementRunner(context).writer, namespace);
    let n = 0;
    const failures = yield* runBatch(
      context,
      documents.length,
      documents.length === 1
        ? () => insertOne(documents[0])
        : groupedInserter(context, namespace, documents, insertOne),
      () => n++,
    );
    return n === 1 && failures.length === 0 ? ONE_WRITTEN : ok({ n, writeErrors: writeErrorsOf(failures) });
  },
};

const update: Command = {
  name: 'update',
  fields: ['updates', 'let', ...BATCH_FIELDS],
  access: 'write',
  writes: true,
  *run(context): Task<Doc> {
    const namespace = writableNamespace(context);
    const statements = readBatch(context.fields, 'updates').map(readUpdate);
    const runner = new StatementRunner(context);
    let n = 0;
    let nModified = 0;
    let upserted: Doc[] | undefined;
    const guard = new SlabGuard();
    const failures = yield* runBatch(
      context,
      statements.length,
      (index) => runner.run(namespace, statements[index]),
      ({ matchedCount, changedCount, after }, index) => {
        nModified += changedCount;
        n += matchedCount;
        if (matchedCount > 0 || after === undefined) return;
        upserted ??= [];
        upserted.push(guard.keep(doc({ index, _id: after.get('_id') })));
        n++;
      },
    );
    if (n === 1 && nModified === 1 && failures.length === 0) return ONE_MODIFIED;
    // As in MongoDB, the batch has run by now.
    if (failures.length > 0) statements.forEach(checkStageNames);
    return ok({ n, writeErrors: writeErrorsOf(failures), upserted, nModified });
  },
  explain: (context): Explanation =>
    explainOnly(context, readBatch(context.fields, 'updates').map(readUpdate)),
};

const deleteCommand: Command = {
  name: 'delete',
  fields: ['deletes', 'let', ...BATCH_FIELDS],
  access: 'write',
  writes: true,
  *run(context): Task<Doc> {
    const namespace = writableNamespace(context);
    const statements = readBatch(context.fields, 'deletes').map(readDelete);
    const runner = new StatementRunner(context);
    let n = 0;
    const failures = yield* runBatch(
      context,
      statements.length,
      (index) => runner.run(namespace, statements[index]),
      ({ changedCount }) => {
        n += changedCount;
      },
    );
    return ok({ n, writeErrors: writeErrorsOf(failures) });
  },
  explain: (context): Explanation =>
    explainOnly(context, readBatch(context.fields, 'deletes').map(readDelete)),
};

function readFindAndModify(fields: Fields): Statement {
  const filter = fields.document('query') ?? Doc.EMPTY;
  const [removes, isUpsert = false, returnsNew] = ['remove', 'upsert', 'new'].map((name) =>
    fields.flag(name),
  );
  const hasUpdate = fields.raw('update') !== undefined;
  // A field of the wrong type is reported before fields that do not go together.
  for (const name of ['fields', 'sort', 'collation']) fields.document(name);
  fields.flag('bypassDocumentValidation');
  const hasArrayFilters = fields.presentDocuments('arrayFilters') !== undefined;
  if (!removes) {
    if (!hasUpdate)
      throw new MongoError('FailedToParse', 'Either an update or remove=true must be specified');
    return readStatement(fields, filter, false, readModification(fields, 'update', isUpsert));
  }
  if (hasUpdate || isUpsert || returnsNew || hasArrayFilters) {
    const message = 'Cannot specify remove=true with an update, upsert=true, new=true or arrayFilters';
    throw new MongoError('FailedToParse', message);
  }
  return readStatement(fields, filter, false);
}

const findAndModify: Command = {
  name: 'findAndModify',
  aliases: ['findandmodify'],
  fields: [
    'query',
    'sort',
    'fields',
    'update',
    'remove',
    'new',
    'upsert',
    'arrayFilters',
    'hint',
    'collation',
    'let',
    'bypassDocumentValidation',
  ],
  access: 'write',
  writes: true,
  *run(context): Task<Doc> {
    const { fields } = context;
    const namespace = writableNamespace(context);
    const statement = readFindAndModify(fields);
    checkStageNames(statement);
    const runner = new StatementRunner(context);
    const prepared = runner.prepare(namespace, statement);
    const projection = nonEmpty(fields.document('fields'));
    const project =
      projection && compileProjection(projection, prepared.query.context, prepared.query.filter);
    if (fields.flag('new') && projection !== undefined && isPositional(projection))
      throw new MongoError('BadValue', 'cannot use a positional projection and return the new document');
    const { matchedCount, before, after } = yield* runner.run(namespace, statement, prepared);
    const upserted = matchedCount === 0 ? after?.get('_id') : undefined;
    const n = upserted === undefined ? matchedCount : 1;
    const updatedExisting = statement.modification && matchedCount > 0;
    const value = fields.flag('new') ? after : before;
    return ok({
      lastErrorObject: doc({ n, updatedExisting, upserted }),
      value: value === undefined ? null : (project?.(value) ?? value),
    });
  },
  explain: (context): Explanation => explainOnly(context, [readFindAndModify(context.fields)]),
};

export const WRITE_COMMANDS: readonly Command[] = [insert, update, deleteCommand, findAndModify];
