// Comparison, boolean and conditional operators.
import { compareValues } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { isTruthy } from '../../bson/numbers.ts';
import type { Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { asArray, isNullish, parseNamed } from '../../values/checks.ts';
import { UNITS_PER_OPERATOR } from '../compiler/budget.ts';
import type { Compiler, Expression, Operator, Operators } from '../compiler/compiler.ts';
import { Cost, checkArity, positional } from '../compiler/define.ts';

function comparison(verdict: (order: number) => Value): Operator {
  return positional(
    2,
    ([left, right], { compiler }) => verdict(compareValues(left, right, compiler.context.collator)),
    Cost.scan,
  );
}

function constantTruth(expression: Expression, compiler: Compiler): boolean | undefined {
  return compiler.isDecided(expression) ? isTruthy(compiler.constantOf(expression)) : undefined;
}

/** Stops at the first operand whose truth is `decisive`. */
function connective(decisive: boolean): Operator {
  return (spec, compiler) => {
    const operands = compiler.compileOperands(spec);
    if (operands.some((operand) => constantTruth(operand, compiler) === decisive))
      return compiler.constant(decisive);
    return (root) => {
      compiler.budget.spend(operands.length * UNITS_PER_OPERATOR);
      return operands.some((operand) => isTruthy(operand(root)) === decisive) === decisive;
    };
  };
}

const cond: Operator = (spec, compiler, name) => {
  // biome-ignore lint/suspicious/noThenProperty: MongoDB's name for the argument, never awaited.
  const shape = { notObject: 16020, unknown: 17083, required: { if: 17080, then: 17081, else: 17082 } };
  const parts = spec instanceof Doc ? parseNamed(name, spec, shape) : undefined;
  const operands = compiler.compileOperands(parts ? [parts.if, parts.then, parts.else] : spec);
  checkArity(name, 3, operands.length);
  const [test, whenTrue, whenFalse] = operands;
  const known = constantTruth(test, compiler);
  if (known !== undefined) return known ? whenTrue : whenFalse;
  return (root) => {
    compiler.budget.spend(UNITS_PER_OPERATOR);
    return isTruthy(test(root)) ? whenTrue(root) : whenFalse(root);
  };
};

const ifNull: Operator = (spec, compiler) => {
  const operands = compiler.compileOperands(spec);
  const fallback = operands.pop();
  if (fallback === undefined || operands.length === 0) {
    throw new MongoError(1257300, '$ifNull needs at least two arguments');
  }
  const first = operands.find(
    (operand) => !compiler.isDecided(operand) || !isNullish(compiler.constantOf(operand)),
  );
  if (first === undefined) return fallback;
  if (compiler.isDecided(first)) return first;
  return (root) => {
    compiler.budget.spend(operands.length * UNITS_PER_OPERATOR);
    for (const operand of operands) {
      const value = operand(root);
      if (!isNullish(value)) return value;
    }
    return fallback(root);
  };
};

function noBranch(code: number): MongoError {
  return new MongoError(code, '$switch found no matching branch and has no default');
}

const switchOperator: Operator = (spec, compiler, name) => {
  const parts = parseNamed(name, spec, {
    notObject: 40060,
    unknown: 40067,
    required: { branches: 40068 },
    optional: ['default'],
  });
  // biome-ignore lint/suspicious/noThenProperty: MongoDB's name for the argument, never awaited.
  const shape = { notObject: 40062, unknown: 40063, required: { case: 40064, then: 40065 } };
  // What a constant case rules out is parsed, but not worked out.
  let isSettled = false;
  const compile = (part: Value, isRuledOut: boolean): Expression =>
    isRuledOut ? compiler.unoptimized(() => compiler.compile(part)) : compiler.compile(part);
  const branches = asArray(parts.branches, 40061, "$switch's branches").map((branchSpec) => {
    const branch = parseNamed('a $switch branch', branchSpec, shape);
    const test = compile(branch.case, isSettled);
    const truth = constantTruth(test, compiler);
    const result = compile(branch.then, isSettled || truth === false);
    isSettled ||= truth === true;
    return { test, result };
  });
  if (branches.length === 0) throw new MongoError(40068, '$switch requires at least one branch');
  const fallback = parts.default === undefined ? undefined : compiler.compile(parts.default);
  const firstOpen = branches.find(({ test }) => constantTruth(test, compiler) !== false);
  if (firstOpen !== undefined && constantTruth(firstOpen.test, compiler)) return firstOpen.result;
  if (firstOpen === undefined && fallback !== undefined) return fallback;
  if (firstOpen === undefined) throw noBranch(40069);
  return (root) => {
    compiler.budget.spend(branches.length * UNITS_PER_OPERATOR);
    const result = branches.find(({ test }) => isTruthy(test(root)))?.result ?? fallback;
    if (result !== undefined) return result(root);
    throw noBranch(40066);
  };
};

export const LOGIC_OPERATORS: Operators = {
  $cmp: comparison((order) => order),
  $eq: comparison((order) => order === 0),
  $ne: comparison((order) => order !== 0),
  $gt: comparison((order) => order > 0),
  $gte: comparison((order) => order >= 0),
  $lt: comparison((order) => order < 0),
  $lte: comparison((order) => order <= 0),
  $and: connective(false),
  $or: connective(true),
  $not: positional(1, ([value]) => !isTruthy(value), Cost.constant),
  $cond: cond,
  $ifNull: ifNull,
  $switch: switchOperator,
};
