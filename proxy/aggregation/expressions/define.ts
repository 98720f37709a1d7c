// The two common forms of operator. Both evaluate all their operands first.
import { Decimal128, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { isNullish, type Maybe, type Named, parseNamed, type Shape } from '../arguments.ts';
import { sizeOf } from '../limits.ts';
import { UNITS_PER_OPERATOR } from './budget.ts';
import type { Compiler, Expression, Operator } from './compiler.ts';

export interface Call {
  readonly name: string;
  readonly compiler: Compiler;
}

/** Budget units for each byte of an operator's operands. */
export const Cost = { constant: 0, copy: 1, scan: 4, hash: 64 } as const;

const UNITS_PER_DECIMAL = 16_384;

/** An exact count of operands, or the least and the most. */
export type Arity = number | readonly [number, number];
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

function unitsFor(value: Maybe, cost: number): number {
  if (cost === Cost.constant) return UNITS_PER_OPERATOR;
  return value instanceof Decimal128 ? UNITS_PER_DECIMAL * cost : sizeOf(value) * cost + UNITS_PER_OPERATOR;
}

/** Takes an array of operands. */
export function positional(
  arity: Arity,
  apply: (operands: Maybe[], call: Call) => Maybe,
  cost: number = Cost.copy,
): Operator {
  return (spec, compiler, name) => {
    const operands = compiler.compileOperands(spec);
    checkArity(name, arity, operands.length);
    const call = { name, compiler };
    return (root) => {
      const values: Maybe[] = [];
      for (const operand of operands) {
        const value = operand(root);
        compiler.budget.spend(unitsFor(value, cost));
        values.push(value);
      }
      return apply(values, call);
    };
  };
}

/** Takes one operand, and gives null when that is null or missing. */
export function unary(apply: (operand: NonNullable<Maybe>, call: Call) => Maybe, cost?: number): Operator {
  return positional(1, ([operand], call) => (isNullish(operand) ? null : apply(operand, call)), cost);
}

/** Takes an object of operands. One that was left out is not among the keys; one that is missing is. */
export function named<Required extends string, Optional extends string = never>(
  shape: Shape<Required, Optional>,
  apply: (operands: Named<Required, Optional, Maybe>, call: Call) => Maybe,
  cost: number = Cost.copy,
): Operator {
  return (spec, compiler, name) => {
    const operands = Object.entries<Value>(parseNamed(name, spec, shape)).map(
      ([key, operand]): [string, Expression] => [key, compiler.compile(operand)],
    );
    const call = { name, compiler };
    return (root) => {
      const values: Record<string, Maybe> = {};
      for (const [key, operand] of operands) {
        values[key] = operand(root);
        compiler.budget.spend(unitsFor(values[key], cost));
      }
      return apply(values as Named<Required, Optional, Maybe>, call);
    };
  };
}
