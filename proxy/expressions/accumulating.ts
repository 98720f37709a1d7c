// Accumulators used as expressions, over their operands or over one array.
import { isArray } from '../bson/value.ts';
import { asArray } from '../values/checks.ts';
import { type AccumulatorFactory, fold } from './accumulators/accumulator.ts';
import { Average, parsePercentile, StandardDeviation, Sum } from './accumulators/numeric.ts';
import { COUNTED, countedShape, max, min, parseCount } from './accumulators/selecting.ts';
import type { Operator, Operators } from './compiler/compiler.ts';
import { ANY_COUNT, Cost, type Habits, named, positional, unfolded } from './compiler/define.ts';
import { payForSort } from './operators/arrays.ts';

function overOperands(factory: AccumulatorFactory, habits?: Habits): Operator {
  return positional(
    ANY_COUNT,
    (operands, { compiler }) => {
      const [only] = operands;
      return fold(
        factory(compiler.context.collator),
        operands.length === 1 && isArray(only) ? only : operands,
      );
    },
    Cost.scan,
    habits,
  );
}

/** Of several operands, the constants are combined and come last. A lone one may be an array to look into. */
function commutative(factory: AccumulatorFactory): Operator {
  const [lone, several] = [overOperands(factory), overOperands(factory, { combines: 'all' })];
  return (spec, compiler, name) => (isArray(spec) && spec.length > 1 ? several : lone)(spec, compiler, name);
}

/** MongoDB does not look inside these before it has a document. */
function deferred(operator: Operator): Operator {
  return (spec, compiler, name) => compiler.unoptimized(() => unfolded(operator)(spec, compiler, name));
}

function counted(name: string): Operator {
  return deferred(
    named(countedShape(name), (operands, { compiler }) => {
      const count = parseCount(operands.n);
      const items = asArray(operands.input, 5788200, `The input of ${name}`);
      if (name === '$minN' || name === '$maxN') payForSort(items, compiler);
      return fold(COUNTED[name](count, compiler.context.collator), items);
    }),
  );
}

const percentile: Operator = (spec, compiler, name) => {
  const { input, create } = parsePercentile(spec, name, name === '$median' ? 7436201 : 7436200, (shares) =>
    compiler.constantOf(compiler.compile(shares)),
  );
  return deferred(overOperands(create))([input], compiler, name);
};

export const ACCUMULATING_OPERATORS: Operators = {
  $avg: overOperands(() => new Average()),
  $max: commutative(max),
  $min: commutative(min),
  $stdDevPop: overOperands(() => new StandardDeviation('population')),
  $stdDevSamp: overOperands(() => new StandardDeviation('sample')),
  $sum: commutative(() => new Sum()),
  $firstN: counted('$firstN'),
  $lastN: counted('$lastN'),
  $maxN: counted('$maxN'),
  $minN: counted('$minN'),
  $median: percentile,
  $percentile: percentile,
};
