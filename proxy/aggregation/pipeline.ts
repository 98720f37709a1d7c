import type { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { type DocStream, lazyScan, lazyStream, streamOf } from '../execution/stream.ts';
import { budgetOf } from '../expressions/compiler/budget.ts';
import type { Namespace } from '../namespace.ts';
import { EditHistory } from '../projection/vacancies.ts';
import { asDoc } from '../values/checks.ts';
import type { QueryContext } from '../values/context.ts';
import {
  HEAVY_STAGE_WEIGHT,
  MAX_STAGE_WEIGHT,
  MAX_STAGES,
  MAX_SUB_PIPELINE_DEPTH,
} from '../values/limits.ts';
import { demandsOn, planScan } from './pushdown.ts';
import type { PipelineHost, ScanRequest } from './runtime/host.ts';
import { Run } from './runtime/run.ts';
import { matching } from './stages/selecting.ts';
import type { Site, Stage, StageDefinition, SubPipeline } from './stages/stage.ts';
import { definitionOf } from './stages/table.ts';

interface PipelinePlan {
  /** The collection that is read, which for a view is the one beneath it. */
  readonly namespace: Namespace;
  /** Undefined when the first stage makes its own documents. */
  readonly scan: ScanRequest | undefined;
  /** Those that run after the scan. */
  readonly stages: readonly Doc[];
}

export interface Pipeline {
  /** Those whose documents it needs, as the pipeline names them: a view is not followed. */
  readonly reads: readonly Namespace[];
  readonly writes: readonly Namespace[];
  /** Does no work until the first document is asked for. */
  open(host: PipelineHost): DocStream;
  explain(host: PipelineHost): PipelinePlan;
}

interface Setting {
  readonly namespace: Namespace;
  readonly context: QueryContext;
  readonly history: EditHistory;
  /** The stages that this pipeline lies within, outermost first. */
  readonly enclosing: readonly string[];
  /** Shared by every pipeline of the command. */
  readonly stack: { weight: number };
  readonly reads: Namespace[];
  readonly writes: Namespace[];
}

interface Step extends Stage {
  readonly spec: Doc;
  readonly role: StageDefinition['role'];
}

/** A scan can hand its documents straight through this many stages, with no pause between them. */
const STAGES_PER_VISIT = 4;
const SINK_REFUSALS: Readonly<Record<string, number>> = { $facet: 40600, $lookup: 51047, $unionWith: 31441 };
/** These pass documents on as they are. A projection says for itself whether it edits them. */
const UNEDITING_STAGES: ReadonlySet<string> = new Set(
  '$match $sort $limit $skip $sample $unionWith $documents $project $unset $set $addFields'.split(' '),
);

function checkPlace(
  name: string,
  { role }: StageDefinition,
  index: number,
  count: number,
  parent = '',
): void {
  if (parent === '$facet' && (role !== undefined || name === '$facet')) {
    throw new MongoError(40600, `${name} is not allowed within $facet`);
  }
  if (role === 'sink') {
    if (parent !== '')
      throw new MongoError(
        SINK_REFUSALS[parent] ?? 'OptionNotSupportedOnView',
        `${name} is not allowed within ${parent}`,
      );
    if (index < count - 1) throw new MongoError(40601, `${name} can only be the final stage in the pipeline`);
  } else if (role !== undefined && index > 0) {
    throw new MongoError(40602, `${name} is only valid as the first stage in a pipeline`);
  }
}

function within(setting: Setting, name: string): Setting {
  if (setting.enclosing.length >= MAX_SUB_PIPELINE_DEPTH) {
    throw new MongoError(232, `Pipelines may nest at most ${MAX_SUB_PIPELINE_DEPTH} deep`);
  }
  return { ...setting, enclosing: [...setting.enclosing, name] };
}

function siteOf(name: string, setting: Setting): Site {
  const { namespace, context, history } = setting;
  return {
    name,
    namespace,
    context,
    history,
    updatePipeline: compileUpdatePipeline,
    declareWrite: (target) => setting.writes.push(target),
    subPipeline: (specs, { collection, context: inner = context } = {}) => {
      const source = collection === undefined ? namespace : { db: namespace.db, collection };
      if (collection) setting.reads.push(source);
      const own = new EditHistory(collection === undefined ? history : undefined);
      return new Steps(specs, { ...within(setting, name), namespace: source, context: inner, history: own });
    },
  };
}

function weigh({ transform, filter, blindly }: Stage, { stack }: Setting): void {
  stack.weight += transform || filter || blindly === 'passes' ? 1 : HEAVY_STAGE_WEIGHT;
  if (stack.weight > MAX_STAGE_WEIGHT) {
    throw new MongoError(
      7749501,
      'The pipeline has too many stages, counting those of its sub-pipelines and views',
    );
  }
}

function compileSteps(specs: readonly Value[], setting: Setting): Step[] {
  if (specs.length > MAX_STAGES)
    throw new MongoError(7749501, `A pipeline may have at most ${MAX_STAGES} stages`);
  return specs.map((value, index) => {
    const spec = asDoc(value, 'TypeMismatch', 'Each stage of a pipeline');
    const [name, argument, definition] = definitionOf(spec);
    const stage = definition.compile(argument, siteOf(name, setting));
    checkPlace(name, definition, index, specs.length, setting.enclosing.at(-1));
    weigh(stage, setting);
    if (!UNEDITING_STAGES.has(name)) setting.history.isEdited = true;
    return { ...stage, spec, role: definition.role };
  });
}

function connect(source: DocStream, stages: readonly Stage[], run: Run): DocStream {
  const demands = demandsOn(stages);
  return stages.reduce(
    (input, stage, index) => stage.open(run.paced(input, index < STAGES_PER_VISIT), run, demands[index + 1]),
    source,
  );
}

function isSource(step: Step | undefined): boolean {
  return step?.role === 'source' || step?.role === 'collectionSource';
}

class Steps implements SubPipeline {
  readonly steps: readonly Step[];
  readonly #setting: Setting;
  readonly #weight: number;
  /** Kept, since `$lookup` opens its pipeline for every document. */
  #beneath: { namespace: Namespace; steps: readonly Step[] } | undefined;

  constructor(specs: readonly Value[], setting: Setting) {
    const weightBefore = setting.stack.weight;
    this.steps = compileSteps(specs, setting);
    this.#setting = setting;
    this.#weight = setting.stack.weight - weightBefore;
  }

  recompile(context: QueryContext): SubPipeline {
    const stack = { weight: this.#setting.stack.weight - this.#weight };
    return new Steps(
      this.steps.map(({ spec }) => spec),
      { ...this.#setting, context, history: new EditHistory(), stack, reads: [] },
    );
  }

  openOver(input: DocStream, run: Run): DocStream {
    return connect(input, this.steps, run);
  }

  open(run: Run, filter?: Doc): DocStream {
    const { namespace, scan, stages } = this.plan(run.host, filter);
    const source = scan === undefined ? streamOf([]) : lazyScan(() => run.host.scan(namespace, scan));
    return run.paced(connect(source, stages, run));
  }

  plan(
    host: PipelineHost,
    filter?: Doc,
  ): Omit<PipelinePlan, 'stages'> & { stages: readonly (Stage & { spec?: Doc })[] } {
    const { context, enclosing } = this.#setting;
    const { namespace, steps: viewSteps } = this.#resolve(host);
    // The filter is on what the source gives, so it follows a view's stages or a stage that makes documents.
    const all = [...viewSteps, ...this.steps];
    const sourceCount = isSource(this.steps[0]) ? 1 : viewSteps.length;
    const isFilterFirst = filter !== undefined && sourceCount === 0;
    const stages: Stage[] =
      filter === undefined || isFilterFirst
        ? all
        : [...all.slice(0, sourceCount), matching(filter, context), ...all.slice(sourceCount)];
    if (isSource(all[0])) return { namespace, scan: undefined, stages };
    const { scan, absorbed } = planScan(stages, isFilterFirst ? [filter] : [], context);
    return { namespace, scan: { ...scan, isMain: enclosing.length === 0 }, stages: stages.slice(absorbed) };
  }

  #resolve(host: PipelineHost): { namespace: Namespace; steps: readonly Step[] } {
    if (this.#beneath !== undefined) return this.#beneath;
    const { namespace } = this.#setting;
    const view = isSource(this.steps[0]) ? undefined : host.resolveView(namespace);
    if (view === undefined) return { namespace, steps: [] };
    const setting = {
      ...within(this.#setting, 'a view'),
      namespace: view.namespace,
      history: new EditHistory(),
      reads: [],
    };
    this.#beneath = { namespace: view.namespace, steps: compileSteps(view.stages, setting) };
    return this.#beneath;
  }
}

function topSetting(namespace: Namespace, context: QueryContext): Setting {
  const reads = namespace.collection === '' ? [] : [namespace];
  return {
    namespace,
    context,
    history: new EditHistory(),
    enclosing: [],
    stack: { weight: 0 },
    reads,
    writes: [],
  };
}

/** For `aggregate: 1`, the namespace's collection is empty. */
export function compilePipeline(
  specs: readonly Value[],
  { namespace, context }: { namespace: Namespace; context: QueryContext },
): Pipeline {
  const setting = topSetting(namespace, context);
  const pipeline = new Steps(specs, setting);
  const needsCollection = pipeline.steps[0]?.role !== 'source';
  if (needsCollection === (namespace.collection === '')) {
    const first = pipeline.steps[0]?.spec.firstName() ?? 'An empty pipeline';
    throw new MongoError(
      'InvalidNamespace',
      `${first} needs ${needsCollection ? 'a collection, not ' : ''}{aggregate: 1}`,
    );
  }
  return {
    reads: setting.reads.slice(pipeline.steps[0]?.role === 'collectionSource' ? 1 : 0),
    writes: setting.writes,
    open: (host) =>
      lazyStream(function* () {
        return pipeline.open(new Run(host));
      }),
    explain: (host) => {
      const plan = pipeline.plan(host);
      return { ...plan, stages: plan.stages.flatMap(({ spec }) => spec ?? []) };
    },
  };
}

/** Only stages that turn one document into one other. Keeping `_id` is the caller's business. */
export function compileUpdatePipeline(
  specs: readonly Value[],
  context: QueryContext,
): (document: Doc) => Doc {
  const steps = compileSteps(specs, topSetting({ db: 'update', collection: 'update' }, context));
  const transforms = steps.map(({ transform, spec }) => {
    if (transform !== undefined) return transform;
    throw new MongoError('InvalidOptions', `${spec.firstName()} is not allowed to be used within an update`);
  });
  return (document) =>
    budgetOf(context).asOne(() => transforms.reduce((current, transform) => transform(current), document));
}
