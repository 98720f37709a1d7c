import { Doc } from './doc.ts';
import { readInt32, readSmallLong, skipCString, skipElement } from './scan.ts';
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
} from './value.ts';

const LONGEST_REMEMBERED_NAME = 24;
const rememberedNames: string[] = new Array(1024).fill('');

/** Field names repeat, and finding one again costs far less than decoding it. */
export function decodeName(bytes: Buffer, element: number): string {
  const start = element + 1;
  let end = start;
  let hash = 0;
  let allBits = 0;
  for (; bytes[end]; end++) {
    hash = (hash * 31 + bytes[end]) | 0;
    allBits |= bytes[end];
  }
  const length = end - start;
  if (allBits > 0x7f || length > LONGEST_REMEMBERED_NAME) return bytes.toString('utf8', start, end);
  const slot = hash & (rememberedNames.length - 1);
  const known = rememberedNames[slot];
  let same = 0;
  while (same < length && known.charCodeAt(same) === bytes[start + same]) same++;
  if (same !== length || known.length !== length)
    rememberedNames[slot] = bytes.toString('latin1', start, end);
  return rememberedNames[slot];
}

function decodeString(bytes: Buffer, offset: number): string {
  return bytes.toString('utf8', offset + 4, offset + 3 + readInt32(bytes, offset));
}

function decodeLong(bytes: Buffer, offset: number): bigint {
  const small = readSmallLong(bytes, offset);
  return Number.isNaN(small) ? bytes.readBigInt64LE(offset) : BigInt(small);
}

function decodeArray(bytes: Buffer, start: number): Value[] {
  const values: Value[] = [];
  for (let element = start + 4; bytes[element]; element = skipElement(bytes, element)) {
    values.push(decodeElement(bytes, element));
  }
  return values;
}

export function decodeElement(bytes: Buffer, element: number): Value {
  return decodeValue(bytes, bytes[element], skipCString(bytes, element + 1));
}

/** Documents and binary values come back as views of `bytes`, not copies. */
export function decodeValue(bytes: Buffer, type: number, offset: number): Value {
  switch (type) {
    case BsonType.string:
      return decodeString(bytes, offset);
    case BsonType.int:
      return readInt32(bytes, offset);
    case BsonType.long:
      return decodeLong(bytes, offset);
    case BsonType.double:
      return new Double(bytes.readDoubleLE(offset));
    case BsonType.object:
      return new Doc(bytes, offset);
    case BsonType.array:
      return decodeArray(bytes, offset);
    case BsonType.bool:
      return bytes[offset] !== 0;
    case BsonType.null:
      return null;
    case BsonType.binData:
      return new Binary(bytes[offset + 4], bytes.subarray(offset + 5, offset + 5 + readInt32(bytes, offset)));
    case BsonType.objectId:
      return new ObjectId(bytes.subarray(offset, offset + 12));
    case BsonType.date:
      return new DateTime(decodeLong(bytes, offset));
    case BsonType.decimal:
      return new Decimal128(bytes.subarray(offset, offset + 16));
    case BsonType.timestamp:
      return new Timestamp(bytes.readUInt32LE(offset + 4), bytes.readUInt32LE(offset));
    case BsonType.regex: {
      const options = skipCString(bytes, offset);
      return new Regex(
        bytes.toString('utf8', offset, options - 1),
        bytes.toString('utf8', options, skipCString(bytes, options) - 1),
      );
    }
    case BsonType.javascript:
    case BsonType.symbol:
      return { type, text: decodeString(bytes, offset) };
    case BsonType.javascriptWithScope: {
      const scope = new Doc(bytes, offset + 8 + readInt32(bytes, offset + 4));
      return { type, text: decodeString(bytes, offset + 4), scope };
    }
    case BsonType.dbPointer: {
      const id = offset + 4 + readInt32(bytes, offset);
      return { type, text: decodeString(bytes, offset), id: bytes.subarray(id, id + 12) };
    }
    case BsonType.undefined:
      return BSON_UNDEFINED;
    case BsonType.minKey:
      return MIN_KEY;
    case BsonType.maxKey:
      return MAX_KEY;
    default:
      throw new Error(`BSON type ${type} reached the decoder without validation`);
  }
}
