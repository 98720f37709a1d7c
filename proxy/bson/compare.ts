// MongoDB's total order of values. Every comparison returns -1, 0 or 1.
import { decodeElement, decodeName } from './decode.ts';
import type { Doc } from './doc.ts';
import { type Numeric, toExactBig, toNumber } from './numbers.ts';
import { skipElement } from './scan.ts';
import { BsonType, Decimal128, isArray, type TaggedValue, type Text, typeOf, type Value } from './value.ts';

/** A language's order of strings. */
export interface Collator {
  compare(left: string, right: string): number;
  /** The same for any two strings that compare equal; seldom, but sometimes, the same for others. */
  bucketOf(text: string): string;
}

const TYPES_IN_ORDER: readonly (readonly number[])[] = [
  [BsonType.minKey],
  [BsonType.undefined],
  [BsonType.null],
  [BsonType.int, BsonType.long, BsonType.double, BsonType.decimal],
  [BsonType.string, BsonType.symbol],
  [BsonType.object],
  [BsonType.array],
  [BsonType.binData],
  [BsonType.objectId],
  [BsonType.bool],
  [BsonType.date],
  [BsonType.timestamp],
  [BsonType.regex],
  [BsonType.dbPointer],
  [BsonType.javascript],
  [BsonType.javascriptWithScope],
  [BsonType.maxKey],
];

/** By type code. Types of one rank compare by value; a lower rank comes first. */
export const TYPE_RANKS: Uint8Array = Uint8Array.from({ length: 256 }, (_, type) =>
  TYPES_IN_ORDER.findIndex((types) => types.includes(type)),
);

/** A missing value ranks with BSON's undefined, below null. */
export function typeRank(value: Value | undefined): number {
  return TYPE_RANKS[value === undefined ? BsonType.undefined : typeOf(value)];
}

function order(left: number | bigint, right: number | bigint): number {
  if (left < right) return -1;
  return left > right ? 1 : 0;
}

/** NaN equals itself and is below every other number. */
function compareNumbers(left: Numeric, right: Numeric): number {
  if (left instanceof Decimal128 || right instanceof Decimal128) {
    const [a, b] = [toExactBig(left), toExactBig(right)];
    return a.isNaN() || b.isNaN() ? Number(b.isNaN()) - Number(a.isNaN()) : a.cmp(b);
  }
  // JavaScript compares a bigint with a number exactly.
  const a = typeof left === 'bigint' ? left : toNumber(left);
  const b = typeof right === 'bigint' ? right : toNumber(right);
  return order(a, b) || Number(Number.isNaN(b)) - Number(Number.isNaN(a));
}

/** In UTF-8, unlike UTF-16, a surrogate pair comes after every other character. */
function utf8Weight(codeUnit: number): number {
  return codeUnit >= 0xd800 && codeUnit < 0xe000 ? codeUnit + 0x10000 : codeUnit;
}

/** In the order of their UTF-8 bytes, unless there is a collator. */
export function compareStrings(left: string, right: string, collator?: Collator): number {
  if (left === right) return 0;
  if (collator !== undefined) return order(collator.compare(left, right), 0);
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    const a = left.charCodeAt(index);
    const b = right.charCodeAt(index);
    if (a !== b) return order(utf8Weight(a), utf8Weight(b));
  }
  return order(left.length, right.length);
}

function compareArrays(left: readonly Value[], right: readonly Value[], collator?: Collator): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    const result = compareValues(left[index], right[index], collator);
    if (result !== 0) return result;
  }
  return order(left.length, right.length);
}

/** Field by field: its type's rank, then its name, then its value. */
function compareDocs(left: Doc, right: Doc, collator?: Collator): number {
  let a = left.start + 4;
  let b = right.start + 4;
  while (left.buffer[a] && right.buffer[b]) {
    const result =
      order(TYPE_RANKS[left.buffer[a]], TYPE_RANKS[right.buffer[b]]) ||
      compareStrings(decodeName(left.buffer, a), decodeName(right.buffer, b)) ||
      compareValues(decodeElement(left.buffer, a), decodeElement(right.buffer, b), collator);
    if (result !== 0) return result;
    a = skipElement(left.buffer, a);
    b = skipElement(right.buffer, b);
  }
  return order(left.buffer[a], right.buffer[b]);
}

function compareTagged(left: TaggedValue, right: TaggedValue, collator?: Collator): number {
  switch (left.type) {
    case BsonType.object:
      return compareDocs(left, right as typeof left, collator);
    case BsonType.binData: {
      const { bytes, subtype } = right as typeof left;
      return (
        order(left.bytes.length, bytes.length) || order(left.subtype, subtype) || left.bytes.compare(bytes)
      );
    }
    case BsonType.objectId:
      return left.bytes.compare((right as typeof left).bytes);
    case BsonType.date:
      return order(left.milliseconds, (right as typeof left).milliseconds);
    case BsonType.timestamp: {
      const { seconds, increment } = right as typeof left;
      return order(left.seconds, seconds) || order(left.increment, increment);
    }
    case BsonType.regex: {
      const { pattern, options } = right as typeof left;
      return compareStrings(left.pattern, pattern) || compareStrings(left.options, options);
    }
    case BsonType.dbPointer: {
      const { text, id } = right as typeof left;
      const byLength = order(Buffer.byteLength(left.text), Buffer.byteLength(text));
      return byLength || compareStrings(left.text, text) || left.id.compare(id);
    }
    case BsonType.javascript:
      return compareStrings(left.text, (right as typeof left).text);
    case BsonType.javascriptWithScope: {
      const { text, scope } = right as typeof left;
      return compareStrings(left.text, text) || compareDocs(left.scope, scope);
    }
    default:
      return 0;
  }
}

function textOf(value: Value): string {
  return typeof value === 'string' ? value : (value as Text<typeof BsonType.symbol>).text;
}

export function compareValues(
  left: Value | undefined,
  right: Value | undefined,
  collator?: Collator,
): number {
  const rank = typeRank(left);
  const byRank = order(rank, typeRank(right));
  if (byRank !== 0 || left === undefined || right === undefined || left === null) return byRank;
  if (rank === TYPE_RANKS[BsonType.int]) return compareNumbers(left as Numeric, right as Numeric);
  if (rank === TYPE_RANKS[BsonType.string]) return compareStrings(textOf(left), textOf(right), collator);
  if (typeof left === 'boolean') return Number(left) - Number(right);
  if (isArray(left)) return compareArrays(left, right as readonly Value[], collator);
  return compareTagged(left as TaggedValue, right as TaggedValue, collator);
}

export function valuesEqual(left: Value | undefined, right: Value | undefined, collator?: Collator): boolean {
  return compareValues(left, right, collator) === 0;
}
