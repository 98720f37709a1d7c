import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Binary, BSON, BSONRegExp, Code, Decimal128, Long, MaxKey, ObjectId, Timestamp } from 'bson';
import { docOf } from '../../../proxy/bson/builder.ts';
import { Doc } from '../../../proxy/bson/doc.ts';
import { validateDocument } from '../../../proxy/bson/validate.ts';
import { MongoError } from '../../../proxy/errors.ts';
import { SeededRandom } from '../../../storage/platform/random.ts';
import { mutate } from '../../support/mutate.ts';
import { pack } from '../../support/raw-client.ts';

const EVERY_TYPE = pack({
  double: 1.5,
  text: 'naïve ☃ 😀',
  long: 'é'.repeat(80),
  nested: { list: [1, [true, null], { x: 'y' }] },
  binary: new Binary(Buffer.from('abc')),
  old: new Binary(Buffer.from('abc'), 2),
  id: new ObjectId('0123456789abcdef01234567'),
  date: new Date(0),
  regex: new BSONRegExp('a+', 'i'),
  code: new Code('f()', { a: 1 }),
  stamp: new Timestamp({ t: 1, i: 2 }),
  int64: Long.fromInt(3),
  decimal: Decimal128.fromString('1.0'),
  max: new MaxKey(),
});

function validate(bytes) {
  return validateDocument(bytes, 0, bytes.length);
}

/** A document of one element named "a", whose value starts at byte 7. */
function single(type, valueHex) {
  const element = pack(Buffer.of(type), 'a', Buffer.from(valueHex, 'hex'));
  return pack(element.length + 5, element, Buffer.of(0));
}

test('accepts every type, and gives the end of a document inside other bytes', () => {
  const bytes = pack(Buffer.alloc(3), EVERY_TYPE, Buffer.alloc(9));
  assert.equal(validateDocument(bytes, 3, bytes.length), 3 + EVERY_TYPE.length);
});

const faults = [
  ['a length below five', pack(4, Buffer.of(0)), /byte 0: a document claims 4/],
  ['a length past the input', pack(6, Buffer.of(0)), /byte 0: a document claims 6/],
  ['a missing last zero', pack(5, Buffer.of(1)), /byte 4: .* zero/],
  ['an unknown type', single(0x20, ''), /byte 4: there is no type 32/],
  ['a value that swallows the last zero', single(16, '010000'), /byte 7: a value is cut short/],
  ['a negative string length', single(2, 'ffffffff00'), /byte 7: a string claims -1/],
  ['a string without its zero', single(2, '020000006162'), /byte 12: a string does not end/],
  ['an overlong UTF-8 sequence', single(2, '03000000c08000'), /byte 11: text is not UTF-8/],
  ['an encoded surrogate', single(2, '04000000eda08000'), /byte 11: text is not UTF-8/],
  ['a name that is not UTF-8', Buffer.from('080000000aff0000', 'hex'), /byte 5: text is not UTF-8/],
  ['a boolean of 2', single(8, '02'), /byte 7: a boolean/],
  [
    'old binary with a wrong inner length',
    single(5, '0500000002' + '0200000061'),
    /byte 12: .* inner length/,
  ],
  ['a child longer than its parent', single(3, '0600000000'), /byte 7: a document claims 6/],
  ['code whose parts fall short of its length', single(15, '0f0000000100000000050000000000'), /byte 7: code/],
];

for (const [name, bytes, message] of faults) {
  test(`refuses ${name}`, () => assert.throws(() => validate(bytes), { code: 22, message }));
}

test('takes 200 levels and refuses 201', () => {
  const nested = (depth) => (depth === 1 ? {} : { a: nested(depth - 1) });
  assert.ok(validate(pack(nested(200))) > 0);
  assert.throws(() => validate(pack(nested(201))), { code: 15, message: /deeper than 200/ });
});

function rebuild(value) {
  return value instanceof Doc ? docOf(value.entries().map(([name, inner]) => [name, rebuild(inner)])) : value;
}

test('whatever survives random damage is safe to walk, and whatever is refused gets a BSON error', () => {
  const random = new SeededRandom(1);
  let acceptedCount = 0;
  for (let round = 0; round < 20_000; round++) {
    const bytes = mutate(EVERY_TYPE, random);
    let end;
    try {
      end = validate(bytes);
    } catch (error) {
      assert.ok(error instanceof MongoError && error.code === 22, `round ${round}: ${error}`);
      continue;
    }
    acceptedCount++;
    const exact = bytes.subarray(0, end);
    assert.ok(validate(rebuild(new Doc(exact)).bytes()) > 0, `round ${round}`);
    assert.equal(
      BSON.onDemand.parseToElements(exact).length,
      new Doc(exact).names().length,
      `round ${round}`,
    );
  }
  assert.ok(acceptedCount > 1000 && acceptedCount < 19_000, `${acceptedCount} were accepted`);
});
