// Stages that read other collections.
import type { Task } from '../../../storage/platform/task.ts';
import { doc, docOf } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { isNumeric } from '../../bson/numbers.ts';
import { BSON_UNDEFINED, Regex, type Value } from '../../bson/value.ts';
import { ValueMap } from '../../bson/value-map.ts';
import { MongoError } from '../../errors.ts';
import { detachDoc, type Memory } from '../../execution/memory.ts';
import { gather } from '../../execution/spool.ts';
import { chainStreams, type DocStream, visitAll } from '../../execution/stream.ts';
import { compileExpression, compileLet } from '../../expressions/expression.ts';
import { compileFilter } from '../../query/filter.ts';
import {
  asArray,
  asDoc,
  asLong,
  asString,
  atLeast,
  type Maybe,
  MISSING_FIELD,
  parseNamed,
  UNKNOWN_FIELD,
  wrongType,
} from '../../values/checks.ts';
import { parseFieldPath } from '../../values/field-path.ts';
import { checkNesting, keptBytes, keyBytes } from '../../values/limits.ts';
import { type FieldPath, valuesAt, withNested } from '../../values/path-values.ts';
import { JoinTable } from '../runtime/join-table.ts';
import type { Run } from '../runtime/run.ts';
import { joinPipeline } from './join-pipeline.ts';
import type { Site, Stage, StageCompiler, StageDefinitions, SubPipeline } from './stage.ts';

const PARSE_FAULT = 'FailedToParse';

/** In `$in` a regular expression would be a pattern and an object might be an operator; here each is a value. */
function equalsAny(path: FieldPath, values: readonly Value[]): Doc {
  const test = (operator: string, operand: Value): Doc =>
    docOf([[path.join('.'), docOf([[operator, operand]])]]);
  const known = values.map((value) => (value === BSON_UNDEFINED ? null : value));
  if (known.length === 1) return test('$eq', known[0]);
  const isAmbiguous = known.some(
    (value) => value instanceof Regex || (value instanceof Doc && value.firstName()?.[0] === '$'),
  );
  return isAmbiguous ? doc({ $or: known.map((value) => test('$eq', value)) }) : test('$in', known);
}

/** The documents of the join's pipeline whose foreign field equals one of the values. */
type Search = (values: readonly Value[]) => Task<DocStream>;

interface Join {
  readonly target: FieldPath;
  /** For the document whose variables are bound. */
  pipeline(): SubPipeline;
  readonly foreign: FieldPath | undefined;
  /** Set where every document searches the same documents of this collection, so that a table can serve. */
  readonly tabled: string | undefined;
  find(document: Doc, search: Search, memory: Memory): Task<Doc[]>;
}

/** Adds to each document, at the target, the documents that the join finds for it. */
function joining(
  { target, pipeline, foreign, tabled, find }: Join,
  { name, namespace, context }: Site,
): Stage {
  const open = (input: DocStream, run: Run): DocStream => {
    const table =
      foreign && tabled
        ? new JoinTable({ db: namespace.db, collection: tabled }, foreign, context, run)
        : undefined;
    const search: Search = function* (values) {
      const known = table && (yield* table.find(values, () => pipeline().open(run)));
      return known ? run.paced(known) : pipeline().open(run, foreign && equalsAny(foreign, values));
    };
    function* findAll(document: Doc): Task<Doc[]> {
      return yield* find(document, search, run.memory(name, 'never'));
    }
    return {
      *next(): Task<Doc | undefined> {
        const document = yield* input.next();
        if (document === undefined) return undefined;
        const found = yield* run.host.workspace.borrowing(findAll(document));
        return checkNesting(withNested(document, target, found));
      },
    };
  };
  return { open, demandFor: (demand) => demand };
}

function pathOption(value: Maybe, name: string, code: number | 'TypeMismatch' = 'TypeMismatch'): FieldPath {
  return parseFieldPath(asString(value, code, `'${name}'`));
}

function foreignName(value: Maybe, { name }: Site): string {
  if (value instanceof Doc)
    parseNamed(name, value, {
      notObject: PARSE_FAULT,
      unknown: UNKNOWN_FIELD,
      required: {},
      optional: ['db', 'coll'],
    });
  const collection = asString(
    value,
    PARSE_FAULT,
    `The collection of ${name}, which is in the same database,`,
  );
  if (/^$|^\.|\0/.test(collection))
    throw new MongoError('InvalidNamespace', `Invalid collection name for ${name}`);
  return collection;
}

/** Without a collection, the pipeline must make its own documents. */
function foreignSource(collection: Maybe, stages: readonly Value[], site: Site): string {
  const hasOwnDocuments = stages[0] instanceof Doc && stages[0].has('$documents');
  if (hasOwnDocuments && collection !== undefined) {
    throw new MongoError('InvalidNamespace', `${site.name} cannot take both a collection and $documents`);
  }
  if (hasOwnDocuments) return '';
  if (collection !== undefined) return foreignName(collection, site);
  throw new MongoError(
    PARSE_FAULT,
    `${site.name} needs a collection, or a pipeline that starts with $documents`,
  );
}

const lookup: StageCompiler = (spec, site) => {
  const options = parseNamed(site.name, spec, {
    notObject: PARSE_FAULT,
    unknown: UNKNOWN_FIELD,
    required: { as: MISSING_FIELD },
    optional: ['from', 'localField', 'foreignField', 'let', 'pipeline'],
  });
  const { localField = null, foreignField = null, let: definitions = null, pipeline: stages } = options;
  if (options.as === null) throw new MongoError(MISSING_FIELD, "$lookup requires 'as'");
  const specs = stages === undefined ? [] : asArray(stages, 'TypeMismatch', "$lookup's pipeline");
  const collection = foreignSource(options.from, specs, site);
  const target = pathOption(options.as, 'as');
  const [local, foreign] = [localField, foreignField].map((field) =>
    field === null || field === '' ? undefined : pathOption(field, 'localField and foreignField'),
  );
  const variables = compileLet(
    asDoc(definitions ?? Doc.EMPTY, 'TypeMismatch', "$lookup's let"),
    site.context,
  );
  if (
    (local === undefined) !== (foreign === undefined) ||
    (stages === undefined && (local === undefined || definitions !== null))
  ) {
    throw new MongoError(
      PARSE_FAULT,
      "$lookup needs both 'localField' and 'foreignField', or a 'pipeline', which 'let' needs too",
    );
  }
  const pipeline = joinPipeline(specs, { collection, context: variables.context }, site);
  function* find(document: Doc, search: Search, memory: Memory): Task<Doc[]> {
    variables.bind(document);
    const values = local === undefined ? [] : valuesAt(document, local);
    const found: Doc[] = [];
    yield* gather(yield* search(values.length === 0 ? [null] : values), found, memory);
    return found;
  }
  return joining(
    { target, pipeline, foreign, tabled: specs.length === 0 ? collection : undefined, find },
    site,
  );
};

function graphPath(value: Value, name: string): FieldPath {
  return pathOption(value, name, value instanceof Doc ? 13111 : 40103);
}

const graphLookup: StageCompiler = (spec, site) => {
  const collection = foreignName(asDoc(spec, PARSE_FAULT, `The argument of ${site.name}`).get('from'), site);
  const options = parseNamed(site.name, spec, {
    notObject: PARSE_FAULT,
    unknown: 40104,
    required: {
      from: PARSE_FAULT,
      startWith: 40105,
      connectFromField: 40105,
      connectToField: 40105,
      as: 40105,
    },
    optional: ['maxDepth', 'depthField', 'restrictSearchWithMatch'],
  });
  const { maxDepth, depthField, restrictSearchWithMatch: restriction } = options;
  const [from, to, target] = (['connectFromField', 'connectToField', 'as'] as const).map((name) =>
    graphPath(options[name], name),
  );
  const depthPath = depthField === undefined ? undefined : graphPath(depthField, 'depthField');
  if (maxDepth !== undefined && !isNumeric(maxDepth))
    throw wrongType(40100, 'maxDepth', 'a number', maxDepth);
  const deepest =
    maxDepth === undefined
      ? Number.POSITIVE_INFINITY
      : atLeast(0, asLong(maxDepth, 40102, 'maxDepth'), 40101, 'maxDepth');
  const startWith = compileExpression(options.startWith, { ...site.context, isUnoptimized: true });
  // Unlike in a filter, null does not find a document that lacks the field.
  const hasTarget = compileFilter(docOf([[to.join('.'), doc({ $exists: true })]]), site.context);
  const stages =
    restriction === undefined ? [] : [doc({ $match: asDoc(restriction, 40185, 'restrictSearchWithMatch') })];
  const pipeline = joinPipeline(stages, { collection, context: site.context }, site);
  function* find(document: Doc, search: Search, memory: Memory): Task<Doc[]> {
    const [visited, asked] = [new ValueMap<Doc>(), new ValueMap<true>(site.context.collator)];
    let frontier: Value[] = [];
    const reach = (value: Value): void => {
      if (asked.has(value)) return;
      memory.grow(keyBytes(value));
      asked.set(value, true);
      frontier.push(value);
    };
    valuesAt(startWith(document), []).forEach(reach);
    for (let depth = 0; depth <= deepest && frontier.length > 0; depth++) {
      const matches = yield* search(frontier);
      frontier = [];
      const visit = (next: Doc): boolean => {
        if (visited.has(next.get('_id') ?? next) || !hasTarget.matches(next)) return true;
        const match = detachDoc(next);
        const id = match.get('_id') ?? match;
        const shown =
          depthPath === undefined ? match : detachDoc(withNested(match, depthPath, BigInt(depth)));
        memory.grow(keyBytes(id) + keptBytes(shown));
        visited.set(id, shown);
        valuesAt(match, from).forEach(reach);
        return memory.hasRoom;
      };
      while (yield* visitAll(matches, visit)) yield* memory.workspace.waitForRoom();
    }
    return visited.entries().map(([, match]) => match);
  }
  return joining({ target, pipeline, foreign: to, tabled: collection, find }, site);
};

const unionWith: StageCompiler = (spec, site) => {
  const { coll, pipeline: stages = [] } = parseNamed(
    site.name,
    typeof spec === 'string' ? doc({ coll: spec }) : spec,
    {
      notObject: PARSE_FAULT,
      unknown: UNKNOWN_FIELD,
      required: {},
      optional: ['coll', 'pipeline'],
    },
  );
  const specs = asArray(stages, 'TypeMismatch', "$unionWith's pipeline");
  if (coll !== undefined) asString(coll, 'TypeMismatch', "$unionWith's coll");
  const pipeline = site.subPipeline(specs, { collection: foreignSource(coll, specs, site) });
  return {
    open: (input, run) => {
      const sources = [() => input, () => pipeline.open(run)];
      return chainStreams(function* () {
        return sources.shift()?.();
      });
    },
    demandFor: (demand) => demand,
  };
};

export const JOINING_STAGES: StageDefinitions = {
  $graphLookup: { compile: graphLookup },
  $lookup: { compile: lookup },
  $unionWith: { compile: unionWith },
};
