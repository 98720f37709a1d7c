// The facets run side by side over one batch of input at a time, so the input need not fit in memory.

import type { Task } from '../../../storage/platform/task.ts';
import { docOf } from '../../bson/builder.ts';
import type { Doc } from '../../bson/doc.ts';
import { MongoError } from '../../errors.ts';
import type { Memory } from '../../execution/memory.ts';
import { SlabGuard } from '../../execution/slab-guard.ts';
import { gather } from '../../execution/spool.ts';
import { type DocStream, lazyStream, streamOf } from '../../execution/stream.ts';
import { copyKeepingPlaces } from '../../projection/vacancies.ts';
import { asArray, asDoc } from '../../values/checks.ts';
import { checkFieldName } from '../../values/field-path.ts';
import { checkNesting, sizeOf } from '../../values/limits.ts';
import type { Run } from '../runtime/run.ts';
import type { StageCompiler, SubPipeline } from './stage.ts';

const BATCH_BYTES = 256 * 1024;
/** What a facet waits on when it has read the whole batch. It never leaves this file. */
const NEXT_BATCH: Promise<unknown> = Promise.resolve();

class Facet {
  readonly results: Doc[] = [];
  isDone = false;
  readonly #task: Task<void>;
  #batch: readonly Doc[] = [];
  #position = 0;

  constructor(pipeline: SubPipeline, run: Run, memory: Memory) {
    this.#task = gather(pipeline.openOver({ next: () => this.#next() }, run), this.results, memory);
  }

  /** Runs the facet until it needs more. An empty batch is the end of the input. */
  *feed(batch: readonly Doc[]): Task<void> {
    [this.#batch, this.#position] = [batch, 0];
    let step = this.#task.next();
    while (!step.done && step.value !== NEXT_BATCH) {
      // An interruption must reach the facet too, so that it lets go of what it holds.
      let resume: () => IteratorResult<Promise<unknown>, void>;
      try {
        const value = yield step.value;
        resume = () => this.#task.next(value);
      } catch (error) {
        resume = () => this.#task.throw(error);
      }
      step = resume();
    }
    this.isDone = step.done === true;
  }

  *#next(): Task<Doc | undefined> {
    if (this.#position === this.#batch.length && this.#batch.length > 0) yield NEXT_BATCH;
    return this.#batch[this.#position++];
  }
}

function* readBatch(input: DocStream): Task<Doc[]> {
  const batch: Doc[] = [];
  const guard = new SlabGuard();
  const keep = (document: Doc): Doc => guard.keep(document);
  for (let bytes = 0; bytes < BATCH_BYTES; ) {
    const document = yield* input.next();
    if (document === undefined) break;
    batch.push(copyKeepingPlaces(document, keep));
    bytes += sizeOf(document);
  }
  return batch;
}

export const facet: StageCompiler = (spec, site) => {
  const entries = asDoc(spec, 40169, 'The argument of $facet').entries();
  if (entries.length === 0) throw new MongoError(40169, '$facet needs at least one facet');
  const pipelines = entries.map(([name, stages]) => {
    checkFieldName(name);
    const specs = asArray(stages, 40170, `The facet '${name}'`);
    return site.subPipeline(specs.map((stage) => asDoc(stage, 40171, `Each stage of the facet '${name}'`)));
  });
  return {
    open: (input, run) =>
      lazyStream(function* () {
        const memory = run.memory(site.name, 'never');
        const facets = pipelines.map((pipeline) => new Facet(pipeline, run, memory));
        for (let active = facets; active.length > 0; active = active.filter(({ isDone }) => !isDone)) {
          const batch = yield* readBatch(input);
          for (const each of active) yield* each.feed(batch);
        }
        memory.release();
        return streamOf([checkNesting(docOf(entries.map(([name], index) => [name, facets[index].results])))]);
      }),
  };
};
