import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Binary, BSONRegExp, Decimal128, Long, MaxKey, MinKey } from 'bson';
import fc from 'fast-check';
import { doc } from '../../../proxy/bson/builder.ts';
import { compareValues, typeRank } from '../../../proxy/bson/compare.ts';
import { isNaNValue } from '../../../proxy/bson/numbers.ts';
import { compileFilter } from '../../../proxy/query/filter.ts';
import { bson } from '../../support/bson.ts';
import { anyNumber, anyText } from '../../support/bson-arbitraries.ts';
import { assertRefused, queryContext } from '../../support/query.ts';

const compile = (filter) => compileFilter(bson(filter), queryContext());
/** Stands for a document without the field. */
const absent = undefined;

// A filter, then values of the field `a` that match it, then values that do not.
const cases: [object, unknown[], unknown[]][] = [
  [{ a: 5 }, [5, Long.fromInt(5), Decimal128.fromString('5.0'), [1, 5]], ['5', [[5]], absent, 5.5]],
  [{ a: ['x', 'y'] }, [['x', 'y'], [['x', 'y']]], [['y', 'x'], [['y', 'x']], ['x', 'y', 'z']]],
  [{ a: { x: 1, y: 2 } }, [{ x: 1, y: 2 }, [{ x: 1, y: 2 }]], [{ y: 2, x: 1 }, { x: 1 }]],
  [{ a: null }, [null, absent, [1, null]], [[], 0, {}]],
  [{ 'a.b': null }, [absent, 1, {}, [{ b: 1 }, { c: 1 }], { b: null }], [[], [1], [{ b: 1 }]]],
  [{ 'a.b.c': 1 }, [{ b: { c: 1 } }, [{ b: [{ c: [1] }] }]], [[[{ b: { c: 1 } }]], { b: 1 }]],
  [{ 'a.1': 7 }, [[0, 7], { 1: 7 }, [{ 1: 7 }]], [[7], [0, 0, 7]]],
  [{ 'a.0.1.b': 7 }, [[[0, { b: 7 }]]], [[[{ b: 7 }]]]],
  [{ a: { $gte: null } }, [null, absent], [0]],
  [{ a: { $gt: 1, $lt: 3 } }, [2, [0, 4]], [1, 3, '2', NaN]],
  [{ a: { $lte: Long.MAX_VALUE } }, [0, Long.MAX_VALUE, -Infinity], [2 ** 63, NaN]],
  [{ a: { $gte: NaN } }, [NaN, Decimal128.fromString('NaN')], [0]],
  [{ a: { $gt: new MinKey(), $lt: new MaxKey() } }, [1, 'x', absent], [new MinKey(), new MaxKey()]],
  [{ a: { $ne: 1 } }, [2, absent, []], [1, [1, 2]]],
  [{ a: { $in: [null, [1, 2], /^x/] } }, [absent, [1, 2], 'xy', ['xy']], [1, 'y']],
  [{ a: { $nin: [1, null] } }, [2, []], [absent, [2, 1]]],
  [{ a: { $all: ['x', 'y'], $size: 2 } }, [['y', 'x']], [['x', 'y', 'z'], ['x', 'z'], [['x', 'y']]]],
  [{ a: { $all: [] } }, [], [[], 1]],
  [
    { a: { $all: [{ $elemMatch: { b: 1 } }, { $elemMatch: { b: 2 } }] } },
    [[{ b: 2 }, { b: 1 }]],
    [[{ b: 1 }]],
  ],
  [{ a: { $elemMatch: { $gt: 1, $lt: 3 } } }, [[0, 2]], [2, [0, 4], [[2]]]],
  [{ a: { $elemMatch: { b: 1, c: 2 } } }, [[{ b: 1, c: 2 }]], [[{ b: 1 }, { c: 2 }], { b: 1, c: 2 }]],
  [{ a: { $elemMatch: { $elemMatch: { $ne: 1 } } } }, [[[1, 2]]], [[[1]], [2]]],
  [{ a: { $exists: 0 } }, [absent], [null, []]],
  [{ a: { $type: ['long', 4] } }, [Long.fromInt(1), []], [1, absent]],
  [{ a: { $not: { $gt: 1 } } }, [1, 'x', absent], [2, [0, 2]]],
  [{ $nor: [{ a: 1 }, { $or: [{ a: 2 }, { a: 3 }] }] }, [4], [1, 3]],
  [{ a: { $mod: [4.9, -1] } }, [-5, -5.5, Long.fromString('-9007199254740993')], [3, NaN, '-5']],
  [{ a: { $bitsAllSet: [1, 200] } }, [-1, -2], [2, 2.5, -3]],
  [{ a: { $bitsAnyClear: 6 } }, [2, new Binary(Buffer.alloc(0))], [7, Buffer.of(6), 'x']],
  [{ a: { $regex: '^b$', $options: 'im' } }, ['a\nB', new BSONRegExp('^b$', 'im')], ['ab', 1]],
  [{ $expr: { $gt: ['$a.x', '$a.y'] } }, [{ x: 2, y: 1 }], [{ x: 1, y: 1 }]],
  [{ a: { $ref: 'c', $id: 1 } }, [{ $ref: 'c', $id: 1 }], [{ $ref: 'c', $id: 2 }]],
];

const schemaCases: [object, unknown[], unknown[]][] = [
  [{ bsonType: ['int', 'null'], minimum: 1, exclusiveMinimum: true }, [2, null, absent], [1, 2.5, [2]]],
  [{ multipleOf: 0.1, maximum: 1 }, [0.3, 'x'], [0.35, 1.1]],
  [{ type: 'string', maxLength: 1, pattern: '^\\S' }, ['😀'], ['ab', ' ', 1]],
  [{ enum: [{ x: 1, y: 2 }, 3] }, [{ y: 2, x: 1 }, Long.fromInt(3)], [[3]]],
  [{ items: [{ type: 'number' }], additionalItems: false, minItems: 1 }, [[1], 1], [[], ['x'], [1, 2]]],
  [{ uniqueItems: true }, [[1, 2]], [[1, Long.fromInt(1)]]],
  [
    {
      required: ['x'],
      properties: { x: {} },
      patternProperties: { '^n': { type: 'number' } },
      additionalProperties: false,
    },
    [{ x: 1, n1: 2 }],
    [{}, { x: 1, n: 'x' }, { x: 1, y: 1 }],
  ],
  [{ dependencies: { x: ['y'], z: { maxProperties: 1 } } }, [{ y: 1 }, { z: 1 }], [{ x: 1 }, { y: 1, z: 1 }]],
  [{ oneOf: [{ minimum: 2 }, { maximum: 5 }], not: { enum: [9] } }, [1, 6], [3, 9]],
];
for (const [a, matching, others] of schemaCases)
  cases.push([{ $jsonSchema: { properties: { a } } }, matching, others]);

for (const [spec, matching, others] of cases) {
  test(`filter ${JSON.stringify(spec)}`, () => {
    const filter = compile(spec);
    const matches = (a) => filter.matches(bson(a === absent ? {} : { a }));
    assert.deepEqual([...matching, ...others].filter(matches), matching);
  });
}

const refusals: [object, number][] = [
  [{ a: { $nope: 1 } }, 2],
  [{ $nope: 1 }, 2],
  [{ $or: [] }, 2],
  [{ a: { $in: [{ $gt: 1 }] } }, 2],
  [{ a: { $size: 1.5 } }, 2],
  [{ a: { $mod: [0.5, 0] } }, 2],
  [{ a: { $type: [] } }, 9],
  [{ a: { $bitsAllSet: -1 } }, 9],
  [{ a: { $regex: '(' } }, 51091],
  [{ a: { $regex: 'a', $options: 'g' } }, 51108],
  [{ a: { $elemMatch: { $expr: true } } }, 2],
  [{ $jsonSchema: { format: 'email' } }, 9],
  [{ $jsonSchema: { required: 'a' } }, 14],
  [{ $where: 'true' }, 115],
  [{ $text: { $search: 'a' } }, 115],
  [{ a: { $near: [0, 0] } }, 115],
];

for (const [spec, code] of refusals) {
  test(`filter ${JSON.stringify(spec)} is refused`, () => assertRefused(() => compile(spec), code));
}

test('the matched position is that of the outermost array', () => {
  const document = bson({ a: [{ b: [1] }, { b: [2, 3, 4] }] });
  assert.equal(compile({ 'a.b': 4 }).matchedPosition(document), 1);
  assert.equal(compile({ a: { $elemMatch: { b: 4 } } }).matchedPosition(document), 1);
  assert.equal(compile({ 'a.b': { $ne: 9 } }).matchedPosition(document), undefined);
});

test('of several conditions on one array, the one that MongoDB tests last gives the position', () => {
  const document = bson({ a: [1, 2, 3] });
  assert.equal(compile({ a: { $gt: 1, $lt: 5 } }).matchedPosition(document), 1);
  assert.equal(compile({ $or: [{ a: 9 }, { a: 3 }] }).matchedPosition(document), 2);
});

test('comparing bytes in place agrees with comparing decoded values', () => {
  const value = fc.oneof(anyNumber, anyText);
  const accepted = { $eq: [0], $lt: [-1], $gte: [0, 1] };
  const property = fc.property(value, value, (a, operand) => {
    const isComparable = typeRank(a) === typeRank(operand) && isNaNValue(a) === isNaNValue(operand);
    for (const [operator, orders] of Object.entries(accepted)) {
      const filter = compileFilter(doc({ a: doc({ [operator]: operand }) }), queryContext());
      assert.equal(filter.matches(doc({ a })), isComparable && orders.includes(compareValues(a, operand)));
    }
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});

test('a filter whose work on one document is quadratic is refused', () => {
  const many = Array.from({ length: 20_000 }, (_, index) => index);
  assertRefused(
    () => compile({ $and: many.map(($gte) => ({ a: { $gte } })) }).matches(bson({ a: many })),
    96,
  );
  assert.ok(compile({ a: { $all: [...many, 0] } }).matches(bson({ a: many })));
  assert.ok(!compile({ a: { $all: many } }).matches(bson({ a: many.with(7, 8) })));
  assert.ok(compile({ a: { $nin: many.map((value) => -1 - value) } }).matches(bson({ a: many })));
});

test('a pattern that is slow on each element of an array is refused', () => {
  const document = bson({ a: Array(100_000).fill(`${'a'.repeat(12)}!`) });
  assertRefused(() => compile({ a: /^(a+)+\1$/ }).matches(document), 96);
});
