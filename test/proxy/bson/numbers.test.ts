import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Decimal128, Double, Long, MaxKey, MinKey } from 'bson';
import { compareValues } from '../../../proxy/bson/compare.ts';
import { formatDecimal } from '../../../proxy/bson/decimal.ts';
import { addNumbers, multiplyNumbers, type Numeric, toExactInteger } from '../../../proxy/bson/numbers.ts';
import { bsonValue, exact } from '../../support/bson.ts';

const decimal = (text) => Decimal128.fromString(text);
const numeric = (value) => bsonValue(value) as Numeric;

const cases = [
  ['ints stay ints', addNumbers, 1, 2, 3],
  ['an int overflows into a long', addNumbers, 2 ** 31 - 1, 1, Long.fromNumber(2 ** 31)],
  ['a long stays a long', addNumbers, Long.fromInt(1), 1, Long.fromInt(2)],
  ['a long overflows into a double', addNumbers, Long.MAX_VALUE, 1, new Double(2 ** 63)],
  ['a whole double stays a double', addNumbers, 1.5, 1.5, new Double(3)],
  [
    'an int product is exact past 2^53',
    multiplyNumbers,
    2 ** 31 - 1,
    2 ** 31 - 1,
    Long.fromBigInt((2n ** 31n - 1n) ** 2n),
  ],
  ['an int has no negative zero', multiplyNumbers, -1, 0, 0],
  ['a decimal sum keeps trailing zeros', addNumbers, decimal('1.10'), 1, decimal('2.10')],
  ['a decimal product adds exponents', multiplyNumbers, decimal('1.10'), decimal('2.0'), decimal('2.200')],
  ['a double joins a decimal with 15 digits', addNumbers, decimal('1'), 2.5, decimal('3.50000000000000')],
  [
    'a decimal rounds half to even',
    addNumbers,
    decimal(`1${'0'.repeat(33)}`),
    decimal('0.5'),
    decimal(`1${'0'.repeat(33)}`),
  ],
  ['a decimal overflows to infinity', multiplyNumbers, decimal('9E+6144'), -10, decimal('-Infinity')],
  ['a decimal underflows to zero', multiplyNumbers, decimal('1E-6176'), decimal('0.1'), decimal('0E-6176')],
] as const;

for (const [name, operation, left, right, expected] of cases) {
  test(name, () => assert.equal(exact(operation(numeric(left), numeric(right))), exact(bsonValue(expected))));
}

test('decimals print as the bson package prints them', () => {
  for (const text of [
    '1.10',
    '-0',
    '1E+3',
    '0.000001',
    '1E-7',
    '0E-10',
    'NaN',
    '-Infinity',
    '1.2345E+6000',
  ]) {
    assert.equal(formatDecimal(bsonValue(decimal(text)) as never), decimal(text).toString());
  }
});

test('only a whole number within a long is an exact integer', () => {
  const values = [2, new Double(2), decimal('2.00'), 2.5, NaN, 2 ** 63, decimal('1E+6000'), '2'];
  assert.deepEqual(
    values.map((value) => toExactInteger(bsonValue(value))),
    [2n, 2n, 2n, ...Array(5).fill(undefined)],
  );
});

test('values sort by type, and numbers exactly across their types', () => {
  const ascending = [
    ...[new MinKey(), null, NaN, -Infinity, decimal('0.1'), 0.1, 2 ** 53, Long.fromBigInt(2n ** 53n + 1n)],
    ...[
      Long.MAX_VALUE,
      2 ** 63,
      decimal('1E+400'),
      Infinity,
      '',
      '\uffff',
      '😀',
      { b: 1 },
      { a: 'x' },
      [],
      [1],
    ],
    ...[Buffer.of(9), Buffer.of(1, 1), false, true, new Date(-1), new Date(0), /a/, new MaxKey()],
  ].map(bsonValue);
  for (const [i, left] of ascending.entries()) {
    for (const [j, right] of ascending.entries())
      assert.equal(compareValues(left, right), Math.sign(i - j), `${i} ${j}`);
  }
});
