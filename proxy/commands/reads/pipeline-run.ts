import type { Task } from '../../../storage/platform/task.ts';
import { compilePipeline, type Pipeline } from '../../aggregation/pipeline.ts';
import type { PipelineHost, ResolvedView, ScanRequest } from '../../aggregation/runtime/host.ts';
import { doc } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import type { Value } from '../../bson/value.ts';
import type { Collection } from '../../catalog/collection.ts';
import { resolveView } from '../../catalog/views.ts';
import type { CursorSource } from '../../cursors/cursor.ts';
import type { CommandContext } from '../../dispatch/contract.ts';
import type { Explanation } from '../../dispatch/explanation.ts';
import { MongoError } from '../../errors.ts';
import { type Pacer, spendAndPause } from '../../execution/pacer.ts';
import type { DocStream, DocVisitor } from '../../execution/stream.ts';
import type { Workspace } from '../../execution/workspace.ts';
import { fullName, isSystemNamespace, type Namespace } from '../../namespace.ts';
import { collationOf, type Hint, type Query } from '../../plan/query.ts';
import { QueryRun } from '../../plan/query-run.ts';
import { compileFilter } from '../../query/filter.ts';
import { compileUpdate } from '../../update/update.ts';
import type { QueryContext } from '../../values/context.ts';
import { collectionStatsStage, indexStats } from '../admin/collection-stats.ts';
import { currentOperations } from '../admin/current-operations.ts';
import { localSessions } from '../admin/session-commands.ts';
import { checkViewCollation } from '../common/arguments.ts';
import { drain } from '../common/explain.ts';
import { replaceCollection } from '../schema/replace-collection.ts';
import { Writer } from '../writes/writer.ts';

/** Ends a cursor whose collection has been dropped or renamed. */
export function checkStillListed(collection: Collection | undefined, namespace: Namespace): void {
  if (
    collection === undefined ||
    (collection.isListed && fullName(collection.namespace) === fullName(namespace))
  )
    return;
  throw new MongoError('QueryPlanKilled', `collection ${fullName(namespace)} was dropped or renamed`);
}

/** The pipeline that finds what `query` does. */
export function stagesFor({ filter, sort, skip, limit }: Query): Doc[] {
  const stages = [
    doc({ $match: filter.source }),
    doc({ $sort: sort }),
    doc({ $skip: skip ? BigInt(skip) : undefined }),
    doc({ $limit: limit ? BigInt(limit) : undefined }),
  ];
  return stages.filter((stage) => !stage.isEmpty);
}

function emptyDocuments(count: number, pacer: Pacer): DocStream {
  let left = count;
  return {
    *visit(visitor: DocVisitor): Task<boolean> {
      while (left-- > 0) {
        if (!visitor(Doc.EMPTY)) return true;
        if (left % 64 === 0 && pacer.spend(8)) yield* pacer.pause();
      }
      return false;
    },
    *next(): Task<Doc | undefined> {
      return left-- > 0 ? Doc.EMPTY : undefined;
    },
  };
}

/** A pipeline at work, and all that it sees of the database. Every collection that it opens is authorized here. */
export class PipelineRun implements PipelineHost, CursorSource {
  readonly writes: boolean;
  readonly workspace: Workspace;
  readonly #command: CommandContext;
  readonly #context: QueryContext;
  readonly #pacer: Pacer;
  readonly #hint: Hint | undefined;
  readonly #pipeline: Pipeline;
  readonly #writer: Writer;
  #stream: DocStream | undefined;
  #main: { readonly namespace: Namespace; readonly run: QueryRun } | undefined;

  constructor(
    command: CommandContext,
    namespace: Namespace,
    stages: readonly Value[],
    context: QueryContext,
    workspace: Workspace,
    hint: Hint | undefined,
  ) {
    const { pacer } = workspace;
    this.workspace = workspace;
    this.#command = command;
    this.#context = context;
    this.#pacer = pacer;
    this.#hint = hint;
    this.#pipeline = compilePipeline(stages, { namespace, context });
    this.#writer = new Writer(command.services, pacer, command.fields.flag('bypassDocumentValidation'));
    this.writes = this.#pipeline.writes.length > 0;
    for (const read of this.#pipeline.reads) this.#authorize('read', read);
    for (const written of this.#pipeline.writes) this.#authorize('write', written);
  }

  get heldBytes(): number {
    return (this.#main?.run.heldBytes ?? 0) + this.#command.body.byteLength;
  }

  next(): Task<Doc | undefined> {
    this.#stream ??= this.#pipeline.open(this);
    return this.#stream.next();
  }

  *resume(): Task<void> {
    if (this.#main !== undefined) checkStillListed(this.#main.run.collection, this.#main.namespace);
  }

  explain(): Explanation {
    const { namespace, scan, stages } = this.#pipeline.explain(this);
    const run = scan && this.#plan(namespace, scan);
    return {
      namespace,
      run,
      laterStages: stages,
      *execute(): Task<void> {
        if (run !== undefined) yield* drain(run);
      },
    };
  }

  *scan(namespace: Namespace, request: ScanRequest): Task<DocStream> {
    const run = this.#plan(namespace, request);
    if (request.isMain) this.#main = { namespace, run };
    return request.needsDocuments ? run : emptyDocuments(yield* run.count(), this.#pacer);
  }

  resolveView(namespace: Namespace): ResolvedView | undefined {
    const { catalog } = this.#command.services;
    const item = namespace.collection === '' ? undefined : catalog.find(namespace);
    checkViewCollation(item, collationOf(this.#context));
    return item?.kind === 'view' ? resolveView(catalog, item) : undefined;
  }

  pause(): Task<void> {
    return spendAndPause(this.#pacer);
  }

  replaceCollection(namespace: Namespace, documents: DocStream, timeseries?: Doc): Task<void> {
    return replaceCollection(this.#command.services, this.#writer, namespace, documents, timeseries);
  }

  *mergeOne(
    namespace: Namespace,
    filter: Doc,
    change: (existing: Doc | undefined) => Doc | undefined,
  ): Task<void> {
    const context = this.#context;
    const query = { filter: compileFilter(filter, context), context };
    const edit = (existing: Doc): Doc => change(existing) ?? existing;
    yield* this.#writer.upsert(namespace, query, false, edit, () => change(undefined));
  }

  setPaths(document: Doc, values: Doc): Doc {
    const context = this.#context;
    return compileUpdate(doc({ $set: values }), context).apply(document, compileFilter(Doc.EMPTY, context));
  }

  /** A view's own stages may join anything. */
  mayRead(namespace: Namespace): boolean {
    const { catalog } = this.#command.services;
    return this.#pipeline.reads.some(
      (read) => fullName(read) === fullName(namespace) || catalog.find(read)?.kind === 'view',
    );
  }

  indexSpecs(namespace: Namespace): readonly Doc[] {
    const item = this.#command.services.catalog.find(namespace);
    return item?.kind === 'collection' ? item.indexes.map(({ spec }) => spec) : [];
  }

  *collectionStats(namespace: Namespace, options: Doc): Task<Doc> {
    this.#authorizeStatistics(namespace);
    return collectionStatsStage(this.#command.services, namespace, options);
  }

  indexStats(namespace: Namespace): readonly Doc[] {
    this.#authorizeStatistics(namespace);
    return indexStats(this.#command.services, namespace);
  }

  currentOperations(options: Doc): readonly Doc[] {
    return currentOperations(
      this.#command,
      options.get('allUsers') === true,
      options.get('idleCursors') === true,
    );
  }

  localSessions(allUsers: boolean): readonly Doc[] {
    return localSessions(this.#command, allUsers);
  }

  #plan(namespace: Namespace, request: ScanRequest): QueryRun {
    const { filter, sort, limit, context, isMain, needsDocuments } = request;
    const { services } = this.#command;
    this.#authorize('read', namespace);
    const query = {
      filter: compileFilter(filter, context),
      context,
      sort,
      limit,
      hint: isMain ? this.#hint : undefined,
    };
    const collection = services.catalog.collection(namespace);
    const run = new QueryRun(services, collection, query, this.#pacer, needsDocuments);
    run.workspace = this.workspace;
    return run;
  }

  /** As for `collStats`: the command's own check covers all but the system's collections. */
  #authorizeStatistics(namespace: Namespace): void {
    if (isSystemNamespace(namespace)) this.#authorize('read', namespace);
  }

  #authorize(access: 'read' | 'write', namespace: Namespace): void {
    this.#command.services.table.authorizeNamespace(this.#command.client, access, namespace);
  }
}
