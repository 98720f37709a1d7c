import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as types from 'bson';
import { docOf } from '../../../proxy/bson/builder.ts';
import { bson } from '../../support/bson.ts';

test('every type is rebuilt byte for byte', () => {
  const original = bson({
    int: 7,
    wholeDouble: new types.Double(7),
    negativeZero: -0,
    long: types.Long.fromString('9007199254740993'),
    decimal: types.Decimal128.fromString('1.10'),
    größe: `naïve ${'x'.repeat(200)}`,
    nested: { list: [1, [null, true], { a: 'b\0c' }] },
    binary: new types.Binary(Buffer.from([1, 2, 3]), 2),
    id: new types.ObjectId('0123456789abcdef01234567'),
    date: new Date(-5),
    timestamp: new types.Timestamp({ t: 2 ** 32 - 1, i: 2 }),
    regex: new types.BSONRegExp('^a', 'im'),
    code: new types.Code('f()'),
    scoped: new types.Code('g()', { x: 1 }),
    symbol: new types.BSONSymbol('s'),
    bounds: [new types.MinKey(), new types.MaxKey()],
  });
  assert.deepEqual(docOf(original.entries()).bytes(), original.bytes());
  assert.equal(original.get('größe'), `naïve ${'x'.repeat(200)}`);
  assert.equal(original.get('in'), undefined);
});

test('names that look like numbers keep their place', () => {
  const names = ['b', '2', '1'];
  assert.deepEqual(docOf(names.map((name) => [name, 0])).names(), names);
});
