import type { Task } from '../../../storage/platform/task.ts';
import type { Doc } from '../../bson/doc.ts';
import type { DocStream } from '../../execution/stream.ts';
import type { Workspace } from '../../execution/workspace.ts';
import type { Namespace } from '../../namespace.ts';
import type { QueryContext } from '../../values/context.ts';

/** The leading stages of a pipeline. The host applies all of it: filter, then sort, then limit. */
export interface ScanRequest {
  readonly filter: Doc;
  readonly sort: Doc | undefined;
  readonly limit: number | undefined;
  /** False when the later stages only count, so that empty documents will do. There is then no sort. */
  readonly needsDocuments: boolean;
  readonly context: QueryContext;
  /** False for the scans of `$lookup` and its like, to which the command's `hint` does not apply. */
  readonly isMain: boolean;
}

export interface ResolvedView {
  /** The collection at the bottom of the chain of views. */
  readonly namespace: Namespace;
  /** The stages of every view in the chain, innermost first. */
  readonly stages: readonly Doc[];
}

/** All that a pipeline needs from the database. */
export interface PipelineHost {
  readonly workspace: Workspace;
  /** The stream paces itself. A collection that does not exist is empty. Never called with a view. */
  scan(namespace: Namespace, request: ScanRequest): Task<DocStream>;
  /** Undefined unless the namespace is a view. */
  resolveView(namespace: Namespace): ResolvedView | undefined;
  /** Called for each document: lets others run once this has had its time, and throws if killed or timed out. */
  pause(): Task<void>;

  /** `$out`: swaps in the stream's documents all at once, keeping the target's indexes and options. */
  replaceCollection(namespace: Namespace, documents: DocStream, timeseries?: Doc): Task<void>;
  /**
   * `$merge`: hands the one document that matches `filter`, if any, to `change`, and in the same step stores
   * what it returns, as a replacement or an insert. Undefined stores nothing. Creates the collection if needed.
   */
  mergeOne(
    namespace: Namespace,
    filter: Doc,
    change: (existing: Doc | undefined) => Doc | undefined,
  ): Task<void>;
  /** What an update's `$set` of these values makes of the document. Stores nothing. */
  setPaths(document: Doc, values: Doc): Doc;
  /** False if no stage can read the collection, by its name or through a view. */
  mayRead(namespace: Namespace): boolean;
  /** As `listIndexes` gives them; none for a collection that does not exist. Refuses a view. */
  indexSpecs(namespace: Namespace): readonly Doc[];

  /** The one document of `$collStats`, given that stage's checked options. */
  collectionStats(namespace: Namespace, options: Doc): Task<Doc>;
  indexStats(namespace: Namespace): readonly Doc[];
  localSessions(allUsers: boolean): readonly Doc[];
  currentOperations(options: Doc): readonly Doc[];
}
