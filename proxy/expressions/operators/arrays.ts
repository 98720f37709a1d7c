import { compareValues, valuesEqual } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { isNumeric, toNumber } from '../../bson/numbers.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import {
  asArray,
  asBoolean,
  asInt,
  atLeast,
  type Code,
  isNullish,
  type Maybe,
  parseNamed,
  wrongType,
} from '../../values/checks.ts';
import { parseFieldPath } from '../../values/field-path.ts';
import { checkValueSize, SLOT_BYTES, sizeOf } from '../../values/limits.ts';
import { followPath } from '../../values/path-values.ts';
import { UNITS_PER_OPERATOR } from '../compiler/budget.ts';
import type { Compiler, Operator, Operators } from '../compiler/compiler.ts';
import {
  ANY_COUNT,
  type Call,
  Cost,
  charged,
  checkArity,
  decimalUnits,
  positional,
  STOPS_AT_NULL,
  unary,
  unfolded,
} from '../compiler/define.ts';
import { asNumber } from './arithmetic.ts';

/** For the many operands that have one code for a value that is no number and the next for a fraction. */
function intOperand(value: Maybe, notNumberCode: number, name: string): number {
  return asInt(asNumber(value, notNumberCode, name), notNumberCode + 1, `An operand of ${name}`);
}

function arrayOperand(value: Maybe, code: Code, name: string): readonly Value[] {
  return asArray(value, code, `The input of ${name}`);
}

function elementAt([array, index]: readonly Maybe[], { name }: Call): Maybe {
  if (isNullish(array) || isNullish(index)) return null;
  return arrayOperand(array, 28689, name).at(intOperand(index, 28690, name));
}

function concatArrays(operands: readonly Maybe[], { name }: Call): Maybe {
  const joined: Value[] = [];
  let size = 0;
  for (const operand of operands) {
    if (isNullish(operand)) return null;
    size += sizeOf(operand);
    checkValueSize(size, name);
    for (const item of arrayOperand(operand, 28664, name)) joined.push(item);
  }
  return joined;
}

const indexOfArray: Operator = (spec, compiler, name) => {
  const operands = compiler.compileOperands(spec);
  checkArity(name, [2, 4], operands.length);
  if (compiler.isDecided(operands[0]) && !operands.every((operand) => compiler.isDecided(operand))) {
    const constant = compiler.constantOf(operands[0]);
    if (!isNullish(constant)) arrayOperand(constant, 50809, name);
  }
  const [array, sought, ...bounds] = operands.map((operand) => charged(operand, Cost.scan, compiler));
  // Each operand is checked before the next is read, and the sought value comes last.
  return (root) => {
    const value = array(root);
    if (isNullish(value)) return null;
    const items = arrayOperand(value, 40090, name);
    const [start = 0, end = items.length] = bounds.map((bound) =>
      atLeast(0, asInt(bound(root), 9711600, `An index of ${name}`), 9711601, `An index of ${name}`),
    );
    const wanted = sought(root);
    for (let index = start; index < Math.min(end, items.length); index++) {
      if (valuesEqual(items[index], wanted, compiler.context.collator)) return index;
    }
    return -1;
  };
};

function range(operands: readonly Maybe[], { name, compiler }: Call): Value[] {
  const [start, end, step = 1] = operands.map((operand, index) =>
    intOperand(operand, 34443 + 2 * index, name),
  );
  if (step === 0) throw new MongoError(34449, '$range requires a step that is not zero');
  const count = Math.max(0, Math.ceil((end - start) / step));
  checkValueSize(count * SLOT_BYTES, name);
  compiler.budget.spend(count * SLOT_BYTES);
  const numbers: number[] = [];
  for (let index = 0; index < count; index++) numbers.push(start + index * step);
  return numbers;
}

function slice(operands: readonly Maybe[], { name, compiler }: Call): Maybe {
  if (isNullish(operands[0]) || isNullish(operands[1])) return null;
  const items = arrayOperand(operands[0], 28724, name);
  const first = intOperand(operands[1], 28725, name);
  if (operands.length === 2)
    return compiler.budget.built(first < 0 ? items.slice(first) : items.slice(0, first), name);
  if (isNullish(operands[2])) return null;
  const count = atLeast(1, intOperand(operands[2], 28727, name), 28729, "$slice's count");
  const start = first < 0 ? Math.max(0, items.length + first) : first;
  return compiler.budget.built(items.slice(start, start + count), name);
}

const zip: Operator = (spec, compiler, name) => {
  const parts = parseNamed(name, spec, {
    notObject: 34460,
    unknown: 34464,
    required: { inputs: 34465 },
    optional: ['useLongestLength', 'defaults'],
  });
  const { useLongestLength = false, defaults: defaultSpecs = [] } = parts;
  const inputs = compiler.compileOperands(asArray(parts.inputs, 34461, "$zip's inputs"));
  const defaults = compiler.compileOperands(asArray(defaultSpecs, 34462, "$zip's defaults"));
  const isLongest = asBoolean(useLongestLength, 34463, "$zip's useLongestLength");
  if (inputs.length === 0) throw new MongoError(34465, '$zip requires at least one input');
  if (defaults.length > 0 && !isLongest) throw new MongoError(34466, "$zip's defaults need useLongestLength");
  if (defaults.length > 0 && defaults.length !== inputs.length) {
    throw new MongoError(34467, "$zip's defaults and inputs must have the same length");
  }
  return (root) => {
    const arrays: (readonly Value[])[] = [];
    compiler.budget.spend(inputs.length * UNITS_PER_OPERATOR);
    for (const input of inputs) {
      const value = input(root);
      if (isNullish(value)) return null;
      arrays.push(arrayOperand(value, 34468, name));
    }
    const length = arrays
      .map((items) => items.length)
      .reduce((a, b) => (isLongest ? Math.max(a, b) : Math.min(a, b)));
    // A faulty default raises nothing unless some array is short.
    const fills = arrays.some((items) => items.length < length) ? defaults.map((fill) => fill(root)) : [];
    const row = (index: number): Value[] =>
      arrays.map((items, column) => (index < items.length ? items[index] : (fills[column] ?? null)));
    return compiler.budget.collect(length, row, name);
  };
};

function direction(value: Maybe, code: Code): number {
  const number = isNumeric(value) ? toNumber(value) : 0;
  if (Math.abs(number) !== 1) throw new MongoError(code, "$sortArray's sortBy takes 1 or -1 for a direction");
  return number;
}

/** Unlike `$sort`, it compares an array as a whole, and a missing field as null. */
function sortFields(sortBy: Value): { keyOf(item: Value): Maybe; sign: number }[] {
  if (isNumeric(sortBy)) return [{ keyOf: (item) => item, sign: direction(sortBy, 2942506) }];
  if (!(sortBy instanceof Doc))
    throw wrongType(2942507, "$sortArray's sortBy", 'a number or an object', sortBy);
  if (sortBy.isEmpty) throw new MongoError(2942505, "$sortArray's sortBy may not be empty");
  return sortBy.entries().map(([text, value]) => {
    const path = parseFieldPath(text);
    const step = (inner: Maybe, key: string): Maybe =>
      isArray(inner) ? inner[Number(key)] : followPath(inner, [key]);
    const keyOf = (item: Value): Maybe =>
      (item instanceof Doc ? path.reduce<Maybe>(step, item) : null) ?? null;
    return { keyOf, sign: direction(value, 2942505) };
  });
}

export function payForSort(items: readonly Value[], { budget }: Compiler): void {
  budget.spend(
    (sizeOf(items) + decimalUnits(items) + items.length * UNITS_PER_OPERATOR) * Math.log2(items.length + 1),
  );
}

const sortArray: Operator = (spec, compiler, name) => {
  const shape = { notObject: 2942500, unknown: 2942501, required: { input: 2942502, sortBy: 2942503 } };
  const parts = parseNamed(name, spec, shape);
  const input = compiler.compile(parts.input);
  const fields = sortFields(parts.sortBy);
  const compare = (left: readonly Maybe[], right: readonly Maybe[]): number => {
    for (const [index, { sign }] of fields.entries()) {
      const order = compareValues(left[index], right[index], compiler.context.collator);
      if (order !== 0) return order * sign;
    }
    return 0;
  };
  return (root) => {
    const value = input(root);
    if (isNullish(value)) return null;
    const items = arrayOperand(value, 2942504, name);
    for (const _ of fields) payForSort(items, compiler);
    return items
      .map((item) => ({ item, key: fields.map(({ keyOf }) => keyOf(item)) }))
      .sort((left, right) => compare(left.key, right.key))
      .map(({ item }) => item);
  };
};

export const ARRAY_OPERATORS: Operators = {
  $arrayElemAt: positional(2, elementAt, Cost.constant),
  $first: unary((array, call) => elementAt([array, 0], call), Cost.constant),
  $last: unary((array, call) => elementAt([array, -1], call), Cost.constant),
  $concatArrays: positional(ANY_COUNT, concatArrays, Cost.copy, { ...STOPS_AT_NULL, combines: 'neighbours' }),
  $in: positional(
    2,
    ([wanted, array], { compiler }) =>
      asArray(array, 40081, 'The second operand of $in').some((item) =>
        valuesEqual(item, wanted, compiler.context.collator),
      ),
    Cost.scan,
  ),
  $indexOfArray: indexOfArray,
  $isArray: positional(1, ([value]) => isArray(value), Cost.constant),
  $range: positional([2, 3], range),
  $reverseArray: unary((array, { name }) => arrayOperand(array, 34435, name).toReversed()),
  $size: positional(1, ([array], { name }) => arrayOperand(array, 17124, name).length, Cost.constant),
  $slice: positional([2, 3], slice, Cost.constant, {
    isEnough: (operands) => operands.length === 2 && operands.some(isNullish),
  }),
  $sortArray: unfolded(sortArray),
  $zip: unfolded(zip),
};
