import type { Doc } from '../../bson/doc.ts';
import type { Value } from '../../bson/value.ts';
import type { DocStream } from '../../execution/stream.ts';
import type { Namespace } from '../../namespace.ts';
import type { EditHistory } from '../../projection/vacancies.ts';
import type { QueryContext } from '../../values/context.ts';
import type { Run } from '../runtime/run.ts';

export interface Stage {
  /** `demand` is the most documents that the later stages will take, where that is known. */
  open(input: DocStream, run: Run, demand: number | undefined): DocStream;
  /** The demand on the stage before. Without this, a stage may need all its input. */
  demandFor?(demand: number | undefined): number | undefined;
  /** Set where each document gives one document, with no help from the host. */
  readonly transform?: (document: Doc) => Doc;
  /** Set where the stage never looks inside a document: it either counts them or passes some on. */
  readonly blindly?: 'counts' | 'passes';
  /** Set where a scan could do the stage's work. */
  readonly filter?: Doc;
  readonly sort?: Doc;
}

export interface SubPipeline {
  /** Over its own collection, whose documents must first pass `filter`. */
  open(run: Run, filter?: Doc): DocStream;
  openOver(input: DocStream, run: Run): DocStream;
  /** The same stages over their own collection, compiled anew. */
  recompile(context: QueryContext): SubPipeline;
}

/** Where a stage stands. */
export interface Site {
  readonly name: string;
  readonly context: QueryContext;
  readonly history: EditHistory;
  /** Its `collection` is empty for `aggregate: 1`. */
  readonly namespace: Namespace;
  subPipeline(
    specs: readonly Value[],
    changes?: { collection?: string; context?: QueryContext },
  ): SubPipeline;
  /** For the per-document pipeline of `$merge`. */
  updatePipeline(specs: readonly Value[], context: QueryContext): (document: Doc) => Doc;
  declareWrite(namespace: Namespace): void;
}

export type StageCompiler = (spec: Value, site: Site) => Stage;

export interface StageDefinition {
  readonly compile: StageCompiler;
  /** A source makes its own documents, about a collection or about none, and comes first. A sink comes last. */
  readonly role?: 'collectionSource' | 'source' | 'sink';
}

export type StageDefinitions = Readonly<Record<string, StageDefinition>>;
