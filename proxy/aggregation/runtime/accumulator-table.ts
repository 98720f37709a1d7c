import { compareValues } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { BSON_UNDEFINED, isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import type { Accumulator, AccumulatorFactory } from '../../expressions/accumulators/accumulator.ts';
import { addToSet, mergeObjects, push, spreading } from '../../expressions/accumulators/collecting.ts';
import { Average, parsePercentile, StandardDeviation, Sum } from '../../expressions/accumulators/numeric.ts';
import {
  COUNTED,
  countedShape,
  first,
  last,
  max,
  min,
  parseCount,
  several,
} from '../../expressions/accumulators/selecting.ts';
import { compileExpression, constantOf, type Expression } from '../../expressions/expression.ts';
import { asDoc, parseNamed, unsupported } from '../../values/checks.ts';
import type { QueryContext } from '../../values/context.ts';
import { followPath } from '../../values/path-values.ts';
import { compileSort, parallelSortKeys } from '../../values/sort.ts';

interface CompiledAccumulator {
  /** What a document contributes. */
  readonly input: Expression;
  /** An `n` may depend on the group's key. */
  create(key: Doc): Accumulator;
}

export type AccumulatorCompiler = (spec: Value, context: QueryContext, name: string) => CompiledAccumulator;

export function plain(factory: AccumulatorFactory): AccumulatorCompiler {
  return (spec, context) => ({
    input: compileExpression(spec, context),
    create: () => factory(context.collator),
  });
}

const count: AccumulatorCompiler = (spec) => {
  if (!(spec instanceof Doc && spec.isEmpty))
    throw new MongoError('TypeMismatch', '$count takes no arguments: write {}');
  return { input: () => 1, create: () => new Sum() };
};

function compileCount(spec: Value, context: QueryContext): (key: Doc) => number {
  const expression = compileExpression(spec, context);
  return (key) => parseCount(expression(key));
}

const counted: AccumulatorCompiler = (spec, context, name) => {
  const parts = parseNamed(name, spec, countedShape(name));
  const countOf = compileCount(parts.n, context);
  return {
    input: compileExpression(parts.input, context),
    create: (key) => COUNTED[name](countOf(key), context.collator),
  };
};

/** The element by which an array sorts. */
function leading(items: readonly Value[], isDescending: boolean, { collator }: QueryContext): Value {
  if (items.length === 0) return BSON_UNDEFINED;
  const sign = isDescending ? -1 : 1;
  return items.reduce((best, item) => (sign * compareValues(item, best, collator) < 0 ? item : best));
}

/** `$top`, `$bottom`, `$topN` and `$bottomN`. Each value is a sort key with the output on its end. */
const ranked: AccumulatorCompiler = (spec, context, name) => {
  const isSeveral = name.endsWith('N');
  const parts = parseNamed(name, spec, {
    notObject: 5788001,
    unknown: 5788002,
    required: { output: 5788004, sortBy: 5788005 },
    optional: isSeveral ? ['n'] : [],
  });
  if (isSeveral && parts.n === undefined) throw new MongoError(5788003, `${name} requires 'n'`);
  const countOf = compileCount(isSeveral ? (parts.n ?? null) : 1, context);
  const sort = compileSort(asDoc(parts.sortBy, 5788604, `${name}'s sortBy`), context);
  const output = compileExpression(parts.output, context);
  const create = (key: Doc): Accumulator => {
    const count = countOf(key);
    const kept = several(count, (values) => {
      const sorted = (values as Value[][]).sort(sort.compare);
      return name.startsWith('$top') ? sorted.slice(0, count) : sorted.slice(-count);
    });
    const outputs = (): Value[] => (kept.result() as Value[][]).map((entry) => entry[entry.length - 1]);
    return { ...kept, result: () => (isSeveral ? outputs() : (outputs()[0] ?? null)) };
  };
  // Unlike `$sort`, these read each path as an expression does, and only then look into an array.
  const paths = sort.fields.map(({ path }) => path.split('.'));
  const input = (root: Doc): Value[] => {
    const values = paths.map((path) => followPath(root, path) ?? null);
    if (values.filter(isArray).length > 1) throw parallelSortKeys();
    const key = values.map((value, index) =>
      isArray(value) ? leading(value, sort.fields[index].descending, context) : value,
    );
    return [...key, output(root) ?? null];
  };
  return { input, create };
};

const percentile: AccumulatorCompiler = (spec, context, name) => {
  const notObject = name === '$median' ? 7436100 : 7429703;
  const { input, create } = parsePercentile(spec, name, notObject, (shares) => constantOf(shares, context));
  return { input: compileExpression(input, context), create };
};

export const ACCUMULATORS: ReadonlyMap<string, AccumulatorCompiler> = new Map(
  Object.entries<AccumulatorCompiler>({
    $accumulator: () => {
      throw unsupported('$accumulator');
    },
    $addToSet: plain(addToSet),
    $avg: plain(() => new Average()),
    $bottom: ranked,
    $bottomN: ranked,
    $concatArrays: plain(spreading(push, '$concatArrays')),
    $count: count,
    $first: plain(first),
    $firstN: counted,
    $last: plain(last),
    $lastN: counted,
    $max: plain(max),
    $maxN: counted,
    $median: percentile,
    $mergeObjects: plain(mergeObjects),
    $min: plain(min),
    $minN: counted,
    $percentile: percentile,
    $push: plain(push),
    $setUnion: plain(spreading(addToSet, '$setUnion')),
    $stdDevPop: plain(() => new StandardDeviation('population')),
    $stdDevSamp: plain(() => new StandardDeviation('sample')),
    $sum: plain(() => new Sum()),
    $top: ranked,
    $topN: ranked,
  }),
);

export interface OutputField extends CompiledAccumulator {
  readonly name: string;
}

/** One field of `$group`, or of a bucket stage's `output`. */
export function compileOutputField(
  [name, spec]: readonly [string, Value],
  context: QueryContext,
): OutputField {
  if (!(spec instanceof Doc) || spec.firstName()?.[0] !== '$') {
    throw new MongoError(40234, `The field '${name}' must be an accumulator object`);
  }
  if (name.includes('.')) throw new MongoError(40235, `The field name '${name}' cannot contain '.'`);
  if (name[0] === '$') throw new MongoError(40236, `The field name '${name}' cannot be an operator name`);
  const [[operator, argument], ...others] = spec.entries();
  if (others.length > 0) throw new MongoError(40238, `The field '${name}' must specify one accumulator`);
  if (isArray(argument)) throw new MongoError(40237, `The ${operator} accumulator is a unary operator`);
  const compile = ACCUMULATORS.get(operator);
  if (compile === undefined) throw new MongoError(15952, `Unknown group operator '${operator}'`);
  return { name, ...compile(argument, context, operator) };
}
