import { OutOfSpaceError, UnusableFolderError } from '../../storage/engine/common/errors.ts';
import { runTask, type Task } from '../../storage/platform/task.ts';
import type { Doc } from '../bson/doc.ts';
import { AUTH_SCHEMA_UPSERT } from '../catalog/auth-schema.ts';
import { Catalog } from '../catalog/catalog.ts';
import type { Collection } from '../catalog/collection.ts';
import { IndexBuilder } from '../catalog/index-build.ts';
import { Identifiers } from '../catalog/records/identifiers.ts';
import { STATS_COMMANDS } from '../commands/admin/collection-stats.ts';
import { OPERATION_COMMANDS } from '../commands/admin/current-operations.ts';
import { dataSize } from '../commands/admin/data-size.ts';
import { PARAMETER_COMMANDS } from '../commands/admin/parameter-commands.ts';
import { profile, writeProfile } from '../commands/admin/profile.ts';
import { SERVER_COMMANDS } from '../commands/admin/server-commands.ts';
import { STATUS_COMMANDS } from '../commands/admin/server-status.ts';
import { SESSION_COMMANDS } from '../commands/admin/session-commands.ts';
import { STORAGE_COMMANDS } from '../commands/admin/storage-commands.ts';
import { top } from '../commands/admin/usage-commands.ts';
import { CURSOR_COMMANDS } from '../commands/common/cursor-commands.ts';
import { explain } from '../commands/common/explain.ts';
import { find } from '../commands/reads/find.ts';
import { READ_COMMANDS } from '../commands/reads/read-commands.ts';
import { applyOps } from '../commands/schema/apply-ops.ts';
import { collMod } from '../commands/schema/coll-mod.ts';
import { COLLECTION_COMMANDS } from '../commands/schema/collection-commands.ts';
import { INDEX_COMMANDS } from '../commands/schema/index-commands.ts';
import { bulkWrite } from '../commands/writes/bulk-write.ts';
import { WRITE_COMMANDS } from '../commands/writes/write-commands.ts';
import { CursorRegistry } from '../cursors/registry.ts';
import {
  type Client,
  type Command,
  type CommandRequest,
  type Extension,
  INTERNAL_CLIENT,
} from '../dispatch/contract.ts';
import { Dispatcher } from '../dispatch/dispatch.ts';
import { FailPoints } from '../dispatch/fail-points.ts';
import { RunningOperations } from '../dispatch/operation.ts';
import { DEFAULT_PARAMETERS } from '../dispatch/parameters.ts';
import { Profiler, summaryOf } from '../dispatch/profiler.ts';
import type { DatabaseOptions, Services } from '../dispatch/services.ts';
import { RecentLog } from '../dispatch/state/recent-log.ts';
import { noCounts } from '../dispatch/state/trace.ts';
import { WriteLock } from '../dispatch/state/write-lock.ts';
import { CommandTable } from '../dispatch/table.ts';
import { Usage } from '../dispatch/usage.ts';
import { MongoError } from '../errors.ts';
import { MemoryBudget } from '../execution/budget.ts';
import { TurnTaker } from '../execution/pacer.ts';
import { fullName } from '../namespace.ts';
import type { Plan } from '../plan/planner.ts';
import { Housekeeper } from './housekeeper.ts';

const COMMANDS: readonly Command[] = [
  find,
  ...READ_COMMANDS,
  ...CURSOR_COMMANDS,
  ...WRITE_COMMANDS,
  bulkWrite,
  explain,
  ...INDEX_COMMANDS,
  ...COLLECTION_COMMANDS,
  collMod,
  ...STATS_COMMANDS,
  ...STORAGE_COMMANDS,
  ...OPERATION_COMMANDS,
  ...SESSION_COMMANDS,
  ...PARAMETER_COMMANDS,
  ...SERVER_COMMANDS,
  ...STATUS_COMMANDS,
  top,
  profile,
  applyOps,
  dataSize,
];

/** Counts run from when the database was opened. */
interface DatabaseStats {
  readonly openCursors: number;
  readonly runningOperations: number;
  readonly documents: Readonly<Record<'inserted' | 'updated' | 'deleted' | 'returned', number>>;
  readonly keysExamined: number;
  readonly documentsExamined: number;
}

/** MongoDB's commands over a store, with no network: the server and the experiments both call this. */
export interface Database {
  /** Never throws or rejects: errors are replies. Makes no promise when nothing has to be waited for. */
  execute(request: CommandRequest, client: Client): Doc | Promise<Doc>;
  /** Call when a client's connection has ended. */
  clientGone(client: Client): void;
  /** Ends the client's running commands, as `killOp` would. */
  interrupt(client: Client, reason: MongoError): void;
  extend(extension: Extension): void;
  stats(): DatabaseStats;
  /** `db.collection`, or `db.collection index name`. */
  describeTree(treeId: number): string | undefined;
  /** `db.collection`, for OP_KILL_CURSORS, which gives only ids. */
  cursorNamespace(id: bigint): string | undefined;
  /** Interrupts the running commands and waits for them. Leaves the store open. */
  close(): Promise<void>;
}

/** Rebuilds the collated indexes whose keys another version of ICU, or of Flashlane, made. */
function* rebuildStaleIndexes({ store, catalog, clock, log, memory }: Services): Task<void> {
  for (const collection of catalog.collections()) {
    const specs = collection.indexes.filter((index) => index.isStale).map(({ spec }) => spec);
    if (specs.length === 0) continue;
    log.info({ namespace: fullName(collection.namespace) }, 'Rebuilding collated indexes');
    try {
      yield* new IndexBuilder(store, catalog, collection, memory).build(() => specs, new TurnTaker(clock));
    } catch (error) {
      if (!(error instanceof MongoError || error instanceof OutOfSpaceError)) throw error;
      const cause =
        error instanceof OutOfSpaceError
          ? 'there is no room for their new keys. Free some disk space, or raise --capacity'
          : `${error.message}. Start with the Flashlane and Node.js that made them, and remove the duplicate or the index`;
      throw new UnusableFolderError(
        `Cannot rebuild the collated indexes of ${fullName(collection.namespace)}: ${cause}`,
      );
    }
  }
}

function describeTree(catalog: Catalog, treeId: number): string | undefined {
  for (const { namespace, tree, indexes, build } of catalog.collections()) {
    if (tree.id === treeId) return fullName(namespace);
    const index = [...indexes, ...(build?.indexes ?? [])].find((candidate) => candidate.tree.id === treeId);
    if (index !== undefined) return `${fullName(namespace)} index ${index.name}`;
  }
  return undefined;
}

function notePlan({ usage, profiler }: Services, plan: Plan, collection: Collection | undefined): void {
  if (collection !== undefined && plan.paths[0]?.index === undefined) {
    usage.collectionScans++;
    usage.of(collection).collectionScans++;
  }
  if (plan.sort !== undefined) usage.sorts++;
  const span = profiler.running?.span;
  if (span === undefined) return;
  span.planSummary ??= summaryOf(plan);
  if (plan.sort !== undefined) span.hasSortStage = true;
}

/** Format 1 kept users without it. */
function* addMissingAuthSchema({ catalog, run }: Services): Task<void> {
  const has = (collection: string): boolean => catalog.listed({ db: 'admin', collection }) !== undefined;
  if (has('system.users') && !has('system.version')) {
    yield* run({ database: 'admin', body: AUTH_SCHEMA_UPSERT }, INTERNAL_CLIENT);
  }
}

function statsOf({ cursors, operations, counts }: Services): DatabaseStats {
  const { inserted, updated, deleted, returned, keysExamined, documentsExamined } = counts;
  const documents = { inserted, updated, deleted, returned };
  return {
    openCursors: cursors.size,
    runningOperations: operations.size,
    documents,
    keysExamined,
    documentsExamined,
  };
}

export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { store, clock, random, observer } = options;
  const services: Services = {
    ...options,
    log: new RecentLog(options.log, clock),
    catalog: await runTask(Catalog.open(store, random)),
    cursors: new CursorRegistry(clock, random),
    memory: new MemoryBudget(options.memoryBudgetBytes),
    identifiers: new Identifiers(clock, random),
    table: new CommandTable(),
    operations: new RunningOperations(),
    parameters: { ...DEFAULT_PARAMETERS },
    failPoints: options.enableTestCommands ? new FailPoints() : undefined,
    counts: noCounts(),
    usage: new Usage(),
    profiler: new Profiler(random, options.slowMs, options.profileLevel),
    writeLock: new WriteLock(store, () => options.driveReport?.()),
    startMs: clock.now(),
    onPlan: (plan, collection) => notePlan(services, plan, collection),
    run: (request, client) => dispatcher.run(request, client),
  };
  const { table, catalog, cursors, failPoints, log } = services;
  const dispatcher = new Dispatcher(services, writeProfile);
  table.extend({ commands: failPoints === undefined ? COMMANDS : [...COMMANDS, failPoints.command] });
  await runTask(rebuildStaleIndexes(services));
  await runTask(addMissingAuthSchema(services));
  const housekeeper = new Housekeeper(services);
  log.keep({ collections: catalog.collections().length }, 'The database is open');
  let closed: Promise<void> | undefined;
  return {
    execute: (request, client) => runTask(dispatcher.run(request, client, observer)),
    clientGone: (client) => dispatcher.abandon(client),
    interrupt(client, reason): void {
      for (const operation of services.operations.all()) {
        if (operation.client === client) operation.interrupt(reason);
      }
    },
    extend: (extension) => table.extend(extension),
    stats: () => statsOf(services),
    describeTree: (treeId) => describeTree(catalog, treeId),
    cursorNamespace(id): string | undefined {
      const open = cursors.get(id);
      return open && fullName(open.cursor.namespace);
    },
    close(): Promise<void> {
      housekeeper.stop();
      services.writeLock.releaseAll();
      closed ??= dispatcher.close();
      return closed;
    },
  };
}
