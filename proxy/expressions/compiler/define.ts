// The two common forms of operator.

import { Doc } from '../../bson/doc.ts';
import { Binary, Decimal128, isArray, type Value } from '../../bson/value.ts';
import { ErrorCode, MongoError } from '../../errors.ts';
import { isNullish, type Maybe, type Named, parseNamed, type Shape } from '../../values/checks.ts';
import { sizeOf } from '../../values/limits.ts';
import { UNITS_PER_OPERATOR } from './budget.ts';
import type { Compiler, Expression, Operator } from './compiler.ts';

export interface Call {
  readonly name: string;
  readonly compiler: Compiler;
}

/** Budget units for each byte of an operator's operands. */
export const Cost = { constant: 0, copy: 1, scan: 4, hash: 64 } as const;

const UNITS_PER_DECIMAL = 8192;
const SHORT_TEXT = 256;
const UNITS_PER_ERROR = 16_384;

/** An exact count of operands, or the least and the most. */
type Arity = number | readonly [number, number];
export const ANY_COUNT: Arity = [0, Number.POSITIVE_INFINITY];

export function checkArity(name: string, arity: Arity, count: number): void {
  if (typeof arity === 'number') {
    if (count === arity) return;
    throw new MongoError(
      16020,
      `Expression ${name} takes exactly ${arity} arguments. ${count} were passed in.`,
    );
  }
  if (count < arity[0] || count > arity[1]) {
    throw new MongoError(
      28667,
      `Expression ${name} takes ${arity[0]} to ${arity[1]} arguments, not ${count}`,
    );
  }
}

/** Adding or comparing a decimal takes microseconds. */
export function decimalUnits(items: readonly Value[]): number {
  return items.reduce<number>(
    (units, item) => units + (item instanceof Decimal128 ? UNITS_PER_DECIMAL : 0),
    0,
  );
}

export function unitsFor(value: Maybe, cost: number): number {
  if (cost === Cost.constant) return UNITS_PER_OPERATOR;
  if (value instanceof Decimal128) return UNITS_PER_DECIMAL * cost;
  const size = sizeOf(value);
  // Past a few lines, every operator works through text at about the speed of a scan.
  const isLongText = size > SHORT_TEXT && (typeof value === 'string' || value instanceof Binary);
  if (isLongText) return SHORT_TEXT * cost + size * Math.min(cost, 2 * Cost.scan);
  return UNITS_PER_OPERATOR + size * cost + (isArray(value) && cost >= Cost.scan ? decimalUnits(value) : 0);
}

/** The operand, paying for each value that it gives. For an operator that reads its operands in an order of its own. */
export function charged(operand: Expression, cost: number, compiler: Compiler): Expression {
  return (root) => {
    const value = operand(root);
    compiler.budget.spend(unitsFor(value, cost));
    return value;
  };
}

export interface Habits {
  /** Once this holds for the operands so far, the others are not evaluated. */
  isEnough?(operands: readonly Maybe[]): boolean;
  /** Which constants are combined before any document is read: `all` of them, to come last, `neighbours`, or the `leading` ones. */
  readonly combines?: 'all' | 'neighbours' | 'leading';
  /** Refuses a constant operand before any document is read. */
  precheck?(operands: readonly Expression[], call: Call): void;
}

export const STOPS_AT_NULL: Habits = { isEnough: (operands) => isNullish(operands[operands.length - 1]) };
export const STOPS_AT_NULL_INPUT: Habits = { isEnough: (operands) => isNullish(operands[0]) };

/** The calls whose constants were combined. One gives its operands up to the same operator around it. */
const combinedCalls = new WeakMap<Expression, { name: string; operands: readonly Expression[] }>();

function withConstantsCombined(
  operands: readonly Expression[],
  which: Habits['combines'],
  apply: (operands: Maybe[], call: Call) => Maybe,
  call: Call,
): readonly Expression[] {
  const { compiler } = call;
  if (operands.every((operand) => compiler.isDecided(operand))) return operands;
  const result: Expression[] = [];
  const constants: Maybe[] = [];
  const flush = (): void => {
    if (constants.length > 0)
      result.push(compiler.constant(constants.length > 1 ? apply(constants, call) : constants[0]));
    constants.length = 0;
  };
  const flattened = operands.flatMap((operand) => {
    const inner = combinedCalls.get(operand);
    return inner?.name === call.name ? inner.operands : [operand];
  });
  for (const operand of flattened) {
    const mayCombine = which !== 'leading' || result.length === 0;
    if (mayCombine && compiler.isDecided(operand)) constants.push(compiler.constantOf(operand));
    else {
      if (which !== 'all') flush();
      result.push(operand);
    }
  }
  flush();
  return result;
}

/** Takes an array of operands. */
export function positional(
  arity: Arity,
  apply: (operands: Maybe[], call: Call) => Maybe,
  cost: number = Cost.copy,
  { isEnough, combines, precheck }: Habits = {},
): Operator {
  return (spec, compiler, name) => {
    const written = compiler.compileOperands(spec);
    checkArity(name, arity, written.length);
    const call = { name, compiler };
    const operands = combines === undefined ? written : withConstantsCombined(written, combines, apply, call);
    precheck?.(operands, call);
    const expression: Expression = (root) => {
      const values: Maybe[] = [];
      for (const operand of operands) {
        const value = operand(root);
        compiler.budget.spend(unitsFor(value, cost));
        values.push(value);
        if (isEnough?.(values)) break;
      }
      return apply(values, call);
    };
    if (compiler.optimizes && (combines === 'all' || combines === 'neighbours'))
      combinedCalls.set(expression, { name, operands });
    return expression;
  };
}

/** For an operator that MongoDB never evaluates early, so that its fault shows only if a document reaches it. */
export function unfolded(operator: Operator): Operator {
  return (spec, compiler, name) => {
    compiler.markVarying();
    return operator(spec, compiler, name);
  };
}

/** Takes one operand, and gives null when that is null or missing. */
export function unary(apply: (operand: NonNullable<Maybe>, call: Call) => Maybe, cost?: number): Operator {
  return positional(1, ([operand], call) => (isNullish(operand) ? null : apply(operand, call)), cost);
}

/** Sees the constant operands before any document is read. It may refuse one, or say that the result is null. */
export type NullCheck = (constants: Readonly<Record<string, Maybe>>) => boolean;

type NamedEvaluator = (root: Doc) => Record<string, Maybe>;

/**
 * `evaluate` gives an object whose fields are each evaluated when first read. It lasts until the next call.
 * If no operand `varies`, the whole call is evaluated at once, in its usual order, and `constants` need no check.
 */
function compileNamed(
  specs: Record<string, Maybe>,
  compiler: Compiler,
  cost: number,
): { evaluate: NamedEvaluator; constants: Record<string, Maybe>; varies: boolean } {
  const constants: Record<string, Maybe> = {};
  const operands: Record<string, Maybe> = {};
  let current = Doc.EMPTY;
  let turn = 0;
  for (const [key, spec] of Object.entries(specs)) {
    const operand = compiler.compile(spec ?? null);
    if (compiler.isDecided(operand)) constants[key] = compiler.constantOf(operand);
    let value: Maybe;
    let evaluatedIn = 0;
    const get = (): Maybe => {
      if (evaluatedIn === turn) return value;
      value = operand(current);
      evaluatedIn = turn;
      compiler.budget.spend(unitsFor(value, cost));
      return value;
    };
    Object.defineProperty(operands, key, { get, enumerable: true });
  }
  const evaluate: NamedEvaluator = (root) => {
    current = root;
    turn++;
    return operands;
  };
  return { evaluate, constants, varies: Object.keys(constants).length < Object.keys(specs).length };
}

/** Takes an object of operands, and evaluates those that `apply` reads. One that was left out is not among the keys; one that is missing is. */
export function named<Required extends string, Optional extends string = never>(
  shape: Shape<Required, Optional>,
  apply: (operands: Named<Required, Optional, Maybe>, call: Call) => Maybe,
  cost: number = Cost.copy,
  isAlwaysNull?: NullCheck,
): Operator {
  return (spec, compiler, name) => {
    const { evaluate, constants, varies } = compileNamed(parseNamed(name, spec, shape), compiler, cost);
    if (varies && isAlwaysNull?.(constants)) return compiler.constant(null);
    const call = { name, compiler };
    return (root) => apply(evaluate(root) as Named<Required, Optional, Maybe>, call);
  };
}

/** A conversion: its `onNull` and `onError` are evaluated only if needed. `apply` asks for `onNull` with undefined. */
export function withFallbacks<Required extends string, Optional extends string>(
  shape: Shape<Required, Optional>,
  apply: (operands: Named<Required, Optional, Maybe>) => Maybe,
  precheck?: (constants: Readonly<Record<string, Maybe>>) => void,
): Operator {
  return (spec, compiler, name) => {
    const {
      onNull = null,
      onError,
      ...rest
    }: Record<string, Value | undefined> = parseNamed(name, spec, shape);
    const { evaluate, constants, varies } = compileNamed(rest, compiler, Cost.hash);
    const whenNull = compiler.compile(onNull);
    const whenFailed = onError === undefined ? undefined : compiler.compile(onError);
    if (varies || [whenNull, whenFailed].some((fallback) => fallback && !compiler.isDecided(fallback)))
      precheck?.(constants);
    return (root) => {
      // Copied, so that a conversion that fails inside an operand is not taken for this one's.
      const operands = { ...evaluate(root) } as Named<Required, Optional, Maybe>;
      try {
        const result = apply(operands);
        if (result !== undefined) return result;
      } catch (error) {
        if (
          whenFailed === undefined ||
          !(error instanceof MongoError) ||
          error.code !== ErrorCode.ConversionFailure
        )
          throw error;
        compiler.budget.spend(UNITS_PER_ERROR);
        return whenFailed(root);
      }
      return whenNull(root);
    };
  };
}
