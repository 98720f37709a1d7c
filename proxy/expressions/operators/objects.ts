import { doc, docOf, withField } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { asArray, asDoc, asString, isNullish, type Maybe, parseNamed } from '../../values/checks.ts';
import type { Operator, Operators } from '../compiler/compiler.ts';
import { ANY_COUNT, type Call, Cost, positional, unary, unfolded, unitsFor } from '../compiler/define.ts';

/** Decoding and writing a small field takes far longer than copying its bytes. */
const UNITS_PER_FIELD = 512;

function entriesOf(value: Maybe, code: number, { name, compiler }: Call): [string, Value][] {
  const entries = asDoc(value, code, `The input of ${name}`).entries();
  compiler.budget.spend(entries.length * UNITS_PER_FIELD);
  return entries;
}

function mergeObjects(operands: readonly Maybe[], call: Call): Doc {
  const fields = new Map<string, Value>();
  for (const operand of operands.length === 1 && isArray(operands[0]) ? operands[0] : operands) {
    if (isNullish(operand)) continue;
    for (const [key, value] of entriesOf(operand, 40400, call)) fields.set(key, value);
  }
  return call.compiler.budget.built(docOf(fields), call.name);
}

function keyOf(value: Maybe, typeCode: number, nullByteCode: number): string {
  const key = asString(value, typeCode, 'A key of $arrayToObject');
  if (key.includes('\0')) throw new MongoError(nullByteCode, 'A key may not contain a null byte');
  return key;
}

function entryOfPair(item: Value): [string, Value] {
  const pair = asArray(item, 40396, 'Like the first, each element of $arrayToObject');
  if (pair.length !== 2)
    throw new MongoError(40397, `$arrayToObject needs pairs, found ${pair.length} elements`);
  return [keyOf(pair[0], 40395, 4940400), pair[1]];
}

function entryOfObject(item: Value): [string, Value] {
  const entry = asDoc(item, 40391, 'Like the first, each element of $arrayToObject');
  const [key, value] = [entry.get('k'), entry.get('v')];
  const message = "$arrayToObject needs objects with exactly the fields 'k' and 'v'";
  if (entry.names().length !== 2) throw new MongoError(40392, message);
  if (key === undefined || value === undefined) throw new MongoError(40393, message);
  return [keyOf(key, 40394, 4940401), value];
}

function arrayToObject(value: Value, { compiler }: Call): Doc {
  const items = asArray(value, 40386, 'The input of $arrayToObject');
  compiler.budget.spend(items.length * UNITS_PER_FIELD);
  if (items.length > 0 && !isArray(items[0])) asDoc(items[0], 40398, 'An element of $arrayToObject');
  return docOf(new Map(items.map(isArray(items[0]) ? entryOfPair : entryOfObject)));
}

function objectToArray(value: Value, call: Call): Value {
  const pairs = entriesOf(value, 40390, call).map(([k, v]) => doc({ k, v }));
  return call.compiler.budget.built(pairs, call.name);
}

const getField: Operator = (spec, compiler, name) => {
  const isLongForm = spec instanceof Doc && spec.firstName()?.[0] !== '$';
  const shape = { notObject: 3041700, unknown: 3041701, required: { field: 3041702, input: 3041703 } };
  const parts = isLongForm ? parseNamed(name, spec, shape) : { field: spec, input: '$$CURRENT' };
  const [field, input] = compiler.compileOperands([parts.field, parts.input]);
  const keyOf = (value: Maybe): string => asString(value, 3041704, "$getField's field");
  const constant = compiler.constantOf(field);
  if (constant !== undefined) keyOf(constant);
  return (root) => {
    const [key, source] = [keyOf(field(root)), input(root)];
    compiler.budget.spend(unitsFor(key, Cost.copy) + unitsFor(source, Cost.copy));
    if (source instanceof Doc) return source.get(key);
    return source !== undefined && isNullish(source) ? null : undefined;
  };
};

/** Whether it is a constant as written, with nothing worked out. */
function isLiteral(spec: Value): boolean {
  return spec instanceof Doc ? spec.has('$literal') || spec.has('$const') : !isArray(spec);
}

function fieldSetter(required: { field: number; value?: number; input: number }): Operator {
  return (spec, compiler, name) => {
    const parts = parseNamed(name, spec, {
      notObject: 4161100,
      unknown: 4161101,
      required: required as Required<typeof required>,
    });
    const [field, input, value] = compiler.compileOperands([
      parts.field,
      parts.input,
      'value' in required ? parts.value : '$$REMOVE',
    ]);
    if (typeof parts.field === 'string' && parts.field[0] === '$') {
      throw new MongoError(
        4161108,
        `${name} takes no field path for 'field'; use {$literal: '${parts.field}'}`,
      );
    }
    if (!isLiteral(parts.field)) throw new MongoError(4161106, `${name} requires 'field' to be a constant`);
    const key = asString(compiler.constantOf(field), 4161107, `${name}'s field`);
    if (key.includes('\0')) throw new MongoError(9534700, 'A field name may not contain a null byte');
    return (root) => {
      const source = input(root);
      if (isNullish(source)) return null;
      return compiler.budget.built(
        withField(asDoc(source, 4161105, `The input of ${name}`), key, value(root)),
        name,
      );
    };
  };
}

/** MongoDB works out nothing inside these early. */
function unoptimized(operator: Operator): Operator {
  return unfolded((spec, compiler, name) => compiler.unoptimized(() => operator(spec, compiler, name)));
}

export const OBJECT_OPERATORS: Operators = {
  $arrayToObject: unary(arrayToObject),
  $bsonSize: unary((value) => asDoc(value, 31393, 'The input of $bsonSize').byteLength, Cost.constant),
  $getField: unoptimized(getField),
  $mergeObjects: positional(ANY_COUNT, mergeObjects),
  $objectToArray: unary(objectToArray),
  $setField: unoptimized(fieldSetter({ field: 4161102, value: 4161103, input: 4161109 })),
  $unsetField: unoptimized(fieldSetter({ field: 4161102, input: 4161109 })),
};
