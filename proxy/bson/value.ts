import type { Doc } from './doc.ts';

export const BsonType = {
  double: 1,
  string: 2,
  object: 3,
  array: 4,
  binData: 5,
  undefined: 6,
  objectId: 7,
  bool: 8,
  date: 9,
  null: 10,
  regex: 11,
  dbPointer: 12,
  javascript: 13,
  symbol: 14,
  javascriptWithScope: 15,
  int: 16,
  timestamp: 17,
  long: 18,
  decimal: 19,
  maxKey: 127,
  minKey: 255,
} as const;

export type BsonTypeName = keyof typeof BsonType;
type BsonTypeCode = (typeof BsonType)[BsonTypeName];

/** Stays a double even when its value is whole. */
export class Double {
  readonly type = BsonType.double;
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

export class Decimal128 {
  readonly type = BsonType.decimal;
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }
}

export class ObjectId {
  readonly type = BsonType.objectId;
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }
}

export const UUID_SUBTYPE = 4;

export class Binary {
  readonly type = BsonType.binData;
  readonly subtype: number;
  /** As stored: subtype 2 keeps its inner length. */
  readonly bytes: Buffer;

  constructor(subtype: number, bytes: Buffer) {
    this.subtype = subtype;
    this.bytes = bytes;
  }
}

/** BSON's dates reach further than JavaScript's. */
export class DateTime {
  readonly type = BsonType.date;
  readonly milliseconds: bigint;

  constructor(milliseconds: bigint | number) {
    this.milliseconds = BigInt(milliseconds);
  }
}

export class Timestamp {
  readonly type = BsonType.timestamp;
  readonly seconds: number;
  readonly increment: number;

  constructor(seconds: number, increment: number) {
    this.seconds = seconds;
    this.increment = increment;
  }
}

export class Regex {
  readonly type = BsonType.regex;
  readonly pattern: string;
  readonly options: string;

  constructor(pattern: string, options: string) {
    this.pattern = pattern;
    this.options = options;
  }
}

export interface Text<Type> {
  readonly type: Type;
  readonly text: string;
}

interface CodeWithScope extends Text<typeof BsonType.javascriptWithScope> {
  readonly scope: Doc;
}

interface DbPointer extends Text<typeof BsonType.dbPointer> {
  readonly id: Buffer;
}

export const MIN_KEY = { type: BsonType.minKey } as const;
export const MAX_KEY = { type: BsonType.maxKey } as const;
/** BSON's deprecated type. JavaScript's `undefined` means a missing field. */
export const BSON_UNDEFINED = { type: BsonType.undefined } as const;

/** Every value that is an object but not an array; switch on its `type`. */
export type TaggedValue =
  | Doc
  | Double
  | Decimal128
  | ObjectId
  | Binary
  | DateTime
  | Timestamp
  | Regex
  | Text<typeof BsonType.javascript>
  | Text<typeof BsonType.symbol>
  | CodeWithScope
  | DbPointer
  | typeof MIN_KEY
  | typeof MAX_KEY
  | typeof BSON_UNDEFINED;

/**
 * A BSON value with its exact type. A `bigint` is a long. A `number` is an int where it fits one and a double
 * otherwise; decoding gives a `number` only for an int.
 */
export type Value = null | boolean | number | bigint | string | readonly Value[] | TaggedValue;

export function isArray(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

export function typeOf(value: Value): BsonTypeCode {
  switch (typeof value) {
    case 'string':
      return BsonType.string;
    case 'number':
      return Object.is(value | 0, value) ? BsonType.int : BsonType.double;
    case 'bigint':
      return BsonType.long;
    case 'boolean':
      return BsonType.bool;
    default:
      if (value === null) return BsonType.null;
      return isArray(value) ? BsonType.array : value.type;
  }
}

const TYPE_NAMES = new Map<number, string>(Object.entries(BsonType).map(([name, code]) => [code, name]));

/** The name that `$type` and MongoDB's error messages use. */
export function typeName(value: Value | undefined): string {
  return value === undefined ? 'missing' : (TYPE_NAMES.get(typeOf(value)) ?? 'unknown');
}
