import type { Task } from '../../../storage/platform/task.ts';
import { doc } from '../../bson/builder.ts';
import { compareValues, typeRank } from '../../bson/compare.ts';
import type { Doc } from '../../bson/doc.ts';
import { isNumeric, toNumber } from '../../bson/numbers.ts';
import type { Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import type { Memory } from '../../execution/memory.ts';
import type { Source } from '../../execution/runs.ts';
import { countBelow, type Keyed, type Order, sortDocuments } from '../../execution/sorter.ts';
import { type DocStream, lazyStream } from '../../execution/stream.ts';
import { compileExpression, constantOf } from '../../expressions/expression.ts';
import {
  asArray,
  asDoc,
  asInt,
  asString,
  atLeast,
  type Maybe,
  parseNamed,
  wrongType,
} from '../../values/checks.ts';
import type { QueryContext } from '../../values/context.ts';
import { compileOutputField, type OutputField } from '../runtime/accumulator-table.ts';
import { Group } from '../runtime/groups.ts';
import { checkRoundable, parseGranularity, type Rounder } from './granularity.ts';
import { checkVaries, grouping } from './grouping.ts';
import type { StageCompiler, StageDefinitions } from './stage.ts';

type Compare = (left: Maybe, right: Maybe) => number;

function compileOutput(spec: Maybe, code: number, context: QueryContext): OutputField[] {
  const output = spec === undefined ? doc({ count: doc({ $sum: 1 }) }) : asDoc(spec, code, "'output'");
  if (output.has('_id')) throw new MongoError(15948, "A bucket's _id cannot be set in 'output'");
  return output.entries().map((entry) => compileOutputField(entry, context));
}

function constant(spec: Value, code: number, what: string, context: QueryContext): Value {
  const value = constantOf(spec, context);
  if (value === undefined) throw new MongoError(code, `${what} must be a constant`);
  return value;
}

function parseBoundaries(spec: Value, context: QueryContext): Value[] {
  const boundaries = asArray(spec, 40200, "$bucket's boundaries").map((item) =>
    constant(item, 40191, 'Each boundary', context),
  );
  if (boundaries.length < 2) throw new MongoError(40192, '$bucket needs at least two boundaries');
  for (const [index, upper] of boundaries.slice(1).entries()) {
    if (typeRank(upper) !== typeRank(boundaries[index]))
      throw new MongoError(40193, "$bucket's boundaries must be of one type");
    if (compareValues(boundaries[index], upper, context.collator) >= 0) {
      throw new MongoError(40194, "$bucket's boundaries must be in ascending order");
    }
  }
  return boundaries;
}

/** The lower boundary of the bucket that holds the value. */
function findBucket(boundaries: readonly Value[], value: Maybe, { collator }: QueryContext): Maybe {
  const count = countBelow(boundaries, value, true, collator);
  return count === boundaries.length ? undefined : boundaries[count - 1];
}

function outsideBoundaries(code: number): MongoError {
  return new MongoError(code, "A value lies outside $bucket's boundaries, and there is no default");
}

const bucket: StageCompiler = (spec, site) => {
  const { context } = site;
  const options = parseNamed(site.name, spec, {
    notObject: 40201,
    unknown: 40197,
    required: { groupBy: 40198, boundaries: 40198 },
    optional: ['default', 'output'],
  });
  checkVaries(options.groupBy, 40202, "$bucket's groupBy");
  const boundaries = parseBoundaries(options.boundaries, context);
  if (options.output !== undefined) asDoc(options.output, 40196, "'output'");
  const fallback =
    options.default === undefined
      ? undefined
      : constant(options.default, 40195, "$bucket's default", context);
  if (fallback !== undefined && findBucket(boundaries, fallback, context) !== undefined) {
    throw new MongoError(40199, "$bucket's default must lie outside its boundaries");
  }
  const groupBy = compileExpression(options.groupBy, context);
  const fixedKey = context.isUnoptimized
    ? undefined
    : constantOf(doc({ $ifNull: [options.groupBy, null] }), context);
  if (
    fixedKey !== undefined &&
    fallback === undefined &&
    findBucket(boundaries, fixedKey, context) === undefined
  )
    throw outsideBoundaries(40069);
  const fields = compileOutput(options.output, 40196, context);
  const keyOf = (document: Doc): Value => {
    const found = findBucket(boundaries, groupBy(document), context);
    if (found !== undefined) return found;
    if (fallback === undefined) throw outsideBoundaries(7158303);
    return fallback;
  };
  const groups = grouping(keyOf, fields, site);
  const sorting = site.subPipeline([doc({ $sort: doc({ _id: 1 }) })]);
  return { open: (input, run) => sorting.openOver(groups.open(input, run, undefined), run) };
};

interface AutoPlan {
  readonly count: number;
  readonly fields: readonly OutputField[];
  readonly round: Rounder | undefined;
  readonly compare: Compare;
}

/** A bucket that is full goes on while values are equal, or below its rounded boundary. */
function* fillBuckets(
  rows: Source<Keyed<Value>> & { readonly count: number },
  { count, fields, round, compare }: AutoPlan,
  memory: Memory,
): Task<DocStream> {
  const { workspace } = memory;
  const size = Math.max(1, Math.round(rows.count / count));
  let row = yield* rows.next();
  let max: Maybe;
  let bucketsLeft = count;
  function* addWhile(group: Group, belongs: (key: Value) => boolean): Task<Maybe> {
    let last: Maybe;
    for (; row !== undefined && belongs(row.key); row = yield* rows.next()) {
      group.add(row.document, memory);
      last = row.key;
      if (workspace.mustWait) yield* workspace.waitForRoom();
      if (workspace.pacer.spend(1)) yield* workspace.pacer.pause();
    }
    return last;
  }
  return {
    *next(): Task<Doc | undefined> {
      if (row === undefined) return undefined;
      const min = max === undefined ? (round?.(row.key, -1) ?? row.key) : max;
      const group = new Group(fields, null, memory);
      let room = --bucketsLeft === 0 ? Number.POSITIVE_INFINITY : size;
      const last = (yield* addWhile(group, () => room-- > 0)) ?? null;
      const rounded = round?.(last, 1);
      const lastEqual = yield* addWhile(
        group,
        (key) => compare(key, last) === 0 || (round !== undefined && compare(key, rounded) < 0),
      );
      const next = (row as Keyed<Value> | undefined)?.key;
      if (round === undefined || rounded === undefined) max = next === undefined ? (lastEqual ?? last) : next;
      else max = next !== undefined && toNumber(rounded) === 0 ? round(next, -1) : rounded;
      memory.release();
      return group.finish(doc({ min, max }));
    },
  };
}

const bucketAuto: StageCompiler = (spec, { context, name }) => {
  const { groupBy, buckets, output, granularity } = parseNamed(name, spec, {
    notObject: 40240,
    unknown: 40245,
    required: { groupBy: 40246, buckets: 40246 },
    optional: ['output', 'granularity'],
  });
  checkVaries(groupBy, 40239, "$bucketAuto's groupBy");
  const expression = compileExpression(groupBy, context);
  const what = "$bucketAuto's buckets";
  if (!isNumeric(buckets)) throw wrongType(40241, what, 'a number', buckets);
  const fields = compileOutput(output, 40244, context);
  const plan: AutoPlan = {
    count: atLeast(1, asInt(buckets, 40242, what), 40243, what),
    fields: fields.length > 0 ? fields : compileOutput(undefined, 40244, context),
    round:
      granularity === undefined ? undefined : parseGranularity(asString(granularity, 40261, "'granularity'")),
    compare: (left, right) => compareValues(left, right, context.collator),
  };
  const order: Order<Value> = {
    keyOf: (document) => (plan.round ? checkRoundable(expression(document)) : (expression(document) ?? null)),
    compare: plan.compare,
  };
  return {
    open: (input, run) =>
      lazyStream(function* () {
        const rows = yield* sortDocuments(input, order, run.memory(name));
        return yield* fillBuckets(rows, plan, run.memory(`One bucket of ${name}`, 'never'));
      }),
  };
};

export const BUCKET_STAGES: StageDefinitions = {
  $bucket: { compile: bucket },
  $bucketAuto: { compile: bucketAuto },
};
