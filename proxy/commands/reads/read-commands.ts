import type { Task } from '../../../storage/platform/task.ts';
import { doc } from '../../bson/builder.ts';
import { compareValues } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { MAX_DOCUMENT_BYTES } from '../../bson/limits.ts';
import { isNumeric, toExactInteger, toNumber } from '../../bson/numbers.ts';
import type { Value } from '../../bson/value.ts';
import { ValueMap } from '../../bson/value-map.ts';
import { Cursor, CursorPacer } from '../../cursors/cursor.ts';
import type { Command, CommandContext } from '../../dispatch/contract.ts';
import type { Explanation } from '../../dispatch/explanation.ts';
import type { Fields } from '../../dispatch/fields.ts';
import { ok } from '../../dispatch/reply.ts';
import { MongoError } from '../../errors.ts';
import { Arena } from '../../execution/memory.ts';
import { sortInSlices } from '../../execution/merge.ts';
import { visitAll } from '../../execution/stream.ts';
import type { Workspace } from '../../execution/workspace.ts';
import { parsingFirst } from '../../expressions/expression.ts';
import type { Namespace } from '../../namespace.ts';
import type { Query } from '../../plan/query.ts';
import { QueryRun } from '../../plan/query-run.ts';
import { distinctValues } from '../../query/distinct.ts';
import { compileFilter } from '../../query/filter.ts';
import { keyBytes } from '../../values/limits.ts';
import { collated, commandScope, hintOf, namespaceOf } from '../common/arguments.ts';
import { DEFAULT_FIRST_BATCH, firstBatchSize, openCursor } from '../common/cursor-commands.ts';
import { drain, explainReply } from '../common/explain.ts';
import { PipelineRun, stagesFor } from './pipeline-run.ts';
import { allowsDisk, workspaceFor } from './workspace.ts';

interface Reading {
  readonly namespace: Namespace;
  readonly query: Query;
  readonly reader: QueryRun | PipelineRun;
  readonly workspace: Workspace;
}

function readMatches(
  command: CommandContext,
  needsDocuments: boolean,
  skip?: number,
  limit?: number,
): Reading {
  const { fields, services, operation } = command;
  const namespace = namespaceOf(command, 'read');
  const item = services.catalog.find(namespace);
  const context = collated(commandScope(command), fields.document('collation'), item);
  const filter = compileFilter(fields.document('query') ?? Doc.EMPTY, context);
  const query = { filter, context, hint: hintOf(fields), skip, limit };
  const workspace = workspaceFor(command, operation);
  const reader =
    item?.kind === 'view'
      ? new PipelineRun(command, namespace, stagesFor(query), context, workspace, query.hint)
      : new QueryRun(services, item, query, operation, needsDocuments);
  return { namespace, query, reader, workspace };
}

/** A negative limit counts as its size. */
function countLimit(fields: Fields): number | undefined {
  const value = fields.raw('limit');
  if (value === undefined) return undefined;
  if (!isNumeric(value)) throw new MongoError('BadValue', 'limit value is not a valid number');
  const limit = toExactInteger(value);
  if (limit === undefined) throw new MongoError('FailedToParse', 'limit must be an integer');
  return Math.min(Math.abs(Number(limit)), Number.MAX_SAFE_INTEGER) || undefined;
}

function readCounted(command: CommandContext): Reading {
  return readMatches(command, false, command.fields.integer('skip', 0), countLimit(command.fields));
}

function countOf({ reader }: Reading): Task<number> {
  return reader instanceof PipelineRun ? drain(reader) : reader.count();
}

const count: Command = {
  name: 'count',
  fields: ['query', 'skip', 'limit', 'hint', 'collation', 'fields'],
  access: 'read',
  reads: true,
  *run(context): Task<Doc> {
    return ok({ n: yield* countOf(readCounted(context)) });
  },
  explain(context): Explanation {
    const reading = readCounted(context);
    const { namespace, reader } = reading;
    if (reader instanceof PipelineRun) return reader.explain();
    let nCounted = 0;
    return {
      namespace,
      run: reader,
      *execute(): Task<void> {
        nCounted = yield* countOf(reading);
      },
      outerStages: () => [{ stage: 'COUNT', counts: { nReturned: 0, nCounted } }],
    };
  },
};

function distinctKey(fields: Fields): string {
  const key = fields.string('key') ?? fields.missing('key');
  if (key.includes('\0')) throw new MongoError(31032, 'Key field cannot contain an embedded null byte');
  return key;
}

function* gatherDistinct({ reader, query, workspace }: Reading, key: string): Task<Value[]> {
  const { collator } = query.context;
  const seen = new ValueMap<true>(collator);
  const arena = new Arena();
  let bytes = 0;
  const add = (document: Doc): boolean => {
    const values = distinctValues(document, key);
    // Of a document's strings that the collation holds equal, MongoDB keeps the least in bytes.
    for (const value of collator ? values.toSorted((left, right) => compareValues(left, right)) : values) {
      if (seen.has(value)) continue;
      bytes += doc({ value }).byteLength;
      if (bytes > MAX_DOCUMENT_BYTES) throw new MongoError(17217, 'distinct too big, 16mb cap');
      workspace.grow(keyBytes(value));
      seen.set(arena.value(value), true);
    }
    return !workspace.mustWait;
  };
  while (yield* visitAll(reader, add)) yield* workspace.waitForRoom();
  return yield* sortInSlices(
    seen.keys(),
    (left, right) => compareValues(left, right, collator),
    workspace.pacer,
  );
}

const distinct: Command = {
  name: 'distinct',
  fields: ['key', 'query', 'hint', 'collation'],
  access: 'read',
  reads: true,
  *run(context): Task<Doc> {
    const key = distinctKey(context.fields);
    return ok({ values: yield* gatherDistinct(readMatches(context, true), key) });
  },
  explain(context): Explanation {
    distinctKey(context.fields);
    const { namespace, reader } = readMatches(context, true);
    return reader instanceof PipelineRun
      ? reader.explain()
      : { namespace, run: reader, execute: () => drain(reader) };
  },
};

/** `aggregate: 1` runs on no collection, which the pipeline knows by the empty name. */
function aggregateNamespace(command: CommandContext): Namespace {
  const { first } = command.fields;
  if (!isNumeric(first)) return namespaceOf(command, 'read');
  if (toNumber(first) === 1) return { db: command.database, collection: '' };
  throw new MongoError('BadValue', "The 'aggregate' field must specify a collection name or 1");
}

function readPipeline(
  command: CommandContext,
  pacer: CursorPacer,
): { namespace: Namespace; run: PipelineRun } {
  const { fields, services } = command;
  const namespace = aggregateNamespace(command);
  const item = isNumeric(fields.first) ? undefined : services.catalog.find(namespace);
  if (fields.raw('pipeline') !== undefined && fields.value('pipeline') === undefined)
    fields.wrongType('pipeline', "type 'array'");
  const stages = fields.documents('pipeline') ?? fields.missing('pipeline');
  const workspace = workspaceFor(command, pacer, allowsDisk(fields));
  const context = collated(commandScope(command), fields.document('collation'), item);
  return {
    namespace,
    run: parsingFirst(
      context,
      (inner) => new PipelineRun(command, namespace, stages, inner, workspace, hintOf(fields)),
    ),
  };
}

const aggregate: Command = {
  name: 'aggregate',
  fields: [
    'pipeline',
    'cursor',
    'explain',
    'allowDiskUse',
    'bypassDocumentValidation',
    'hint',
    'collation',
    'let',
  ],
  // Enough for statistics. The pipeline asks for more on each collection whose documents it reads.
  access: 'inspect',
  reads: true,
  writes: true,
  *run(context): Task<Doc> {
    const { fields } = context;
    const pacer = new CursorPacer(context.operation);
    const batchSize = firstBatchSize(fields) ?? DEFAULT_FIRST_BATCH;
    const { namespace, run } = readPipeline(context, pacer);
    if (fields.boolean('explain')) {
      if (fields.value('writeConcern') === undefined)
        return yield* explainReply(context, run.explain(), false);
      throw new MongoError('FailedToParse', "Aggregation explain does not support the 'writeConcern' option");
    }
    if (fields.value('cursor') === undefined) {
      throw new MongoError(
        'FailedToParse',
        "The 'cursor' option is required, except for aggregate with the explain argument",
      );
    }
    const cursor = new Cursor(
      { db: namespace.db, collection: namespace.collection || '$cmd.aggregate' },
      run,
      pacer,
    );
    // The write concern covers this command only, so a pipeline that writes must not be left for `getMore`.
    return yield* openCursor(context, cursor, run.writes ? Number.POSITIVE_INFINITY : batchSize);
  },
  explain: (context): Explanation => readPipeline(context, new CursorPacer(context.operation)).run.explain(),
};

export const READ_COMMANDS: readonly Command[] = [count, distinct, aggregate];
