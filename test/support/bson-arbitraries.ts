// Random BSON values, drawn close together and at the edges of each type so that they often tie or nearly do.
import fc from 'fast-check';
import { docOf } from '../../proxy/bson/builder.ts';
import { Big, exactBig, fromBig } from '../../proxy/bson/decimal.ts';
import {
  Binary,
  BSON_UNDEFINED,
  BsonType,
  DateTime,
  Decimal128,
  Double,
  MAX_KEY,
  MIN_KEY,
  ObjectId,
  Regex,
  Timestamp,
  type Value,
} from '../../proxy/bson/value.ts';

const edgeLong = fc
  .tuple(fc.constantFrom(0, 7, 15, 31, 47, 52, 53, 55, 63), fc.integer({ min: -2, max: 2 }), fc.boolean())
  .map(([power, offset, isNegative]) => (2n ** BigInt(power) + BigInt(offset)) * (isNegative ? -1n : 1n));
const long = fc.oneof(
  edgeLong.map((value) => BigInt.asIntN(64, value)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
);
const double = fc.oneof(
  edgeLong.map(Number),
  fc.constantFrom(0.1, -0.1, 0.5, -0, NaN, Infinity, -Infinity, Number.MAX_VALUE, Number.MIN_VALUE),
  fc.double(),
);
const bytes = (length) =>
  fc.array(fc.constantFrom(0, 1, 255), { minLength: length, maxLength: length }).map(Buffer.from);
const decimal = fc.oneof(
  fc
    .tuple(edgeLong, fc.constantFrom('', '.5', '.000000000001', 'e400', 'e-400'))
    .map(([whole, rest]) => fromBig(new Big(`${whole}${rest}`), -3)),
  double.map((value) => fromBig(exactBig(value))),
  double.map((value) => fromBig(new Big(value))),
  fc.uint8Array({ minLength: 16, maxLength: 16 }).map((raw) => new Decimal128(Buffer.from(raw))),
);

export const anyNumber = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.integer(),
  long,
  double.map((value) => new Double(value)),
  decimal,
);
export const anyText = fc.string({
  unit: fc.constantFrom('\0', '\x01', '\x02', 'a', 'b', 'é', '\uffff', '😀'),
  maxLength: 3,
});
const name = fc.constantFrom('', 'a', 'b', 'ab', '0', 'é', '\x01');

export const anyScalar: fc.Arbitrary<Value> = fc.oneof(
  { arbitrary: anyNumber, weight: 4 },
  { arbitrary: anyText, weight: 2 },
  fc.constantFrom(null, true, false, MIN_KEY, MAX_KEY, BSON_UNDEFINED),
  fc.oneof(
    fc
      .tuple(fc.constantFrom(0, 128), fc.nat(2).chain(bytes))
      .map(([subtype, data]) => new Binary(subtype, data)),
    bytes(12).map((id) => new ObjectId(id)),
    long.map((milliseconds) => new DateTime(milliseconds)),
    fc
      .tuple(fc.constantFrom(0, 2 ** 32 - 1), fc.constantFrom(0, 2 ** 31))
      .map((parts) => new Timestamp(...parts)),
    fc.tuple(name, fc.constantFrom('', 'i')).map((parts) => new Regex(...parts)),
    fc.record({ type: fc.constantFrom(BsonType.symbol, BsonType.javascript), text: anyText }),
    fc.record({ type: fc.constant(BsonType.dbPointer), text: anyText, id: bytes(12) }),
    fc.record({
      type: fc.constant(BsonType.javascriptWithScope),
      text: name,
      scope: name.map((key) => docOf([[key, 1]])),
    }),
  ) as fc.Arbitrary<Value>,
);

/** Values nested up to `depth` levels, with field names from `names`. */
export function nestedValue(depth, names = name, leaf = anyScalar): fc.Arbitrary<Value> {
  if (depth === 0) return leaf;
  const inner = nestedValue(depth - 1, names, leaf);
  return fc.oneof(leaf, fc.array(inner, { maxLength: 3 }), docWith(names, inner));
}

export function docWith(names: fc.Arbitrary<string>, values: fc.Arbitrary<Value>) {
  return fc.array(fc.tuple(names, values), { maxLength: 3 }).map(docOf);
}
