import { compareValues } from '../../bson/compare.ts';
import { isTruthy } from '../../bson/numbers.ts';
import type { Value } from '../../bson/value.ts';
import { ValueMap } from '../../bson/value-map.ts';
import { MongoError } from '../../errors.ts';
import { asArray, type Code, isNullish, type Maybe } from '../../values/checks.ts';
import type { Expression, Operator, Operators } from '../compiler/compiler.ts';
import {
  ANY_COUNT,
  type Call,
  Cost,
  positional,
  STOPS_AT_NULL,
  unfolded,
  unitsFor,
} from '../compiler/define.ts';

function operand(value: Maybe, code: Code, { name }: Call): readonly Value[] {
  return asArray(value, code, `An operand of ${name}`);
}

function setOf(items: readonly Value[], { compiler }: Call): ValueMap<true> {
  const set = new ValueMap<true>(compiler.context.collator);
  for (const item of items) set.set(item, true);
  return set;
}

/** MongoDB promises no order, but gives these sorted, and people lean on it. */
function combining(
  code: Code,
  combine: (arrays: (readonly Value[])[], call: Call) => readonly Value[],
): Operator {
  return positional(
    ANY_COUNT,
    (operands, call) => {
      const arrays: (readonly Value[])[] = [];
      for (const value of operands) {
        if (isNullish(value)) return null;
        arrays.push(operand(value, code, call));
      }
      const { collator } = call.compiler.context;
      return setOf(combine(arrays, call), call)
        .keys()
        .sort((left, right) => compareValues(left, right, collator));
    },
    Cost.hash,
    { ...STOPS_AT_NULL, combines: 'all' },
  );
}

function intersect(kept: readonly Value[], next: readonly Value[], call: Call): Value[] {
  const set = setOf(next, call);
  return kept.filter((item) => set.has(item));
}

function difference([left, right]: readonly Maybe[], call: Call): Maybe {
  if (isNullish(left) || isNullish(right)) return null;
  const items = setOf(operand(left, 17048, call), call).keys();
  const removed = setOf(operand(right, 17049, call), call);
  return items.filter((item) => !removed.has(item));
}

function isSubset([left, right]: readonly Maybe[], call: Call): boolean {
  const items = operand(left, 17046, call);
  return intersect(items, operand(right, 17042, call), call).length === items.length;
}

function checkSuperset([left, right]: readonly Expression[], call: Call): void {
  const { compiler } = call;
  if (compiler.isDecided(right) && !compiler.isDecided(left))
    operand(compiler.constantOf(right), 17311, call);
}

const setEquals: Operator = (spec, compiler, name) => {
  const call = { name, compiler };
  const operands = compiler.compileOperands(spec);
  if (operands.length < 2) throw new MongoError(17045, '$setEquals needs at least two arguments');
  for (const each of operands)
    if (compiler.isDecided(each)) operand(compiler.constantOf(each), 5887502, call);
  // The first constant is the one that the others are compared with.
  const head = operands.find((each) => compiler.isDecided(each)) ?? operands[0];
  const others = operands.filter((each) => each !== head);
  return (root) => {
    const setAt = (expression: Expression): ValueMap<true> => {
      const items = operand(expression(root), 17044, call);
      compiler.budget.spend(unitsFor(items, Cost.hash));
      return setOf(items, call);
    };
    const first = setAt(head);
    return others.every((expression) => {
      const other = setAt(expression);
      return other.size === first.size && other.keys().every((item) => first.has(item));
    });
  };
};

export const SET_OPERATORS: Operators = {
  $allElementsTrue: positional(1, ([items], call) => operand(items, 17040, call).every(isTruthy)),
  $anyElementTrue: positional(1, ([items], call) => operand(items, 17041, call).some(isTruthy)),
  $setDifference: positional(2, difference, Cost.hash),
  $setEquals: unfolded(setEquals),
  $setIntersection: combining(17047, ([first = [], ...others], call) =>
    others.reduce((kept, next) => {
      // Of values that are equal but differ in type, MongoDB keeps the smaller set's.
      const items = setOf(next, call).keys();
      return items.length < kept.length ? intersect(items, kept, call) : intersect(kept, items, call);
    }, setOf(first, call).keys()),
  ),
  $setIsSubset: positional(2, isSubset, Cost.hash, { precheck: checkSuperset }),
  $setUnion: combining(17043, (arrays) => arrays.flat()),
};
