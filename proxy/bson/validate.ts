// The gate for all BSON from outside: everything behind it walks bytes without checking bounds.
import { isUtf8 } from 'node:buffer';
import { MongoError } from '../errors.ts';
import { readInt32 } from './scan.ts';
import { BsonType } from './value.ts';

/** MongoDB's limit for a whole command, which leaves room around a stored document's 180 levels. */
const MAX_MESSAGE_DEPTH = 200;

const EMPTY_DOCUMENT_BYTES = 5;
const OLD_BINARY_SUBTYPE = 2;
/** Past this length, the call into native code costs less than a loop. */
const LONGEST_HAND_CHECK = 96;

function invalid(reason: string, offset: number): MongoError {
  return new MongoError('InvalidBSON', `Invalid BSON at byte ${offset}: ${reason}`);
}

function checkUtf8(bytes: Buffer, start: number, end: number): void {
  if (!isUtf8(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start))) {
    throw invalid('text is not UTF-8', start);
  }
}

/** Checks text that ends with a zero before `limit`, and returns the offset past the zero. */
export function validateCString(bytes: Buffer, start: number, limit: number): number {
  let allBits = 0;
  for (let position = start; position < limit; position++) {
    const byte = bytes[position];
    if (byte === 0) {
      if (allBits > 0x7f) checkUtf8(bytes, start, position);
      return position + 1;
    }
    allBits |= byte;
  }
  throw invalid('a name has no end', start);
}

function fixed(offset: number, byteCount: number, limit: number): number {
  if (offset + byteCount > limit) throw invalid('a value is cut short', offset);
  return offset + byteCount;
}

function validateString(bytes: Buffer, offset: number, limit: number): number {
  const start = fixed(offset, 4, limit);
  const length = readInt32(bytes, offset);
  if (length < 1 || length > limit - start) throw invalid(`a string claims ${length} bytes`, offset);
  const last = start + length - 1;
  if (bytes[last] !== 0) throw invalid('a string does not end with a zero', last);
  let allBits = length > LONGEST_HAND_CHECK ? 0xff : 0;
  if (allBits === 0) for (let position = start; position < last; position++) allBits |= bytes[position];
  if (allBits > 0x7f) checkUtf8(bytes, start, last);
  return last + 1;
}

function validateBinary(bytes: Buffer, offset: number, limit: number): number {
  const start = fixed(offset, 5, limit);
  const length = readInt32(bytes, offset);
  if (length < 0 || length > limit - start) throw invalid(`binary data claims ${length} bytes`, offset);
  if (bytes[offset + 4] === OLD_BINARY_SUBTYPE && (length < 4 || readInt32(bytes, start) !== length - 4)) {
    throw invalid('binary data of subtype 2 has the wrong inner length', start);
  }
  return start + length;
}

function validateCodeWithScope(bytes: Buffer, offset: number, limit: number, depth: number): number {
  const start = fixed(offset, 4, limit);
  const length = readInt32(bytes, offset);
  const end = offset + length;
  if (end > limit || validateNested(bytes, validateString(bytes, start, end), end, depth + 1) !== end) {
    throw invalid(`code with scope claims ${length} bytes`, offset);
  }
  return end;
}

function validateValue(bytes: Buffer, element: number, limit: number, depth: number): number {
  const offset = validateCString(bytes, element + 1, limit);
  switch (bytes[element]) {
    case BsonType.string:
    case BsonType.javascript:
    case BsonType.symbol:
      return validateString(bytes, offset, limit);
    case BsonType.object:
    case BsonType.array:
      return validateNested(bytes, offset, limit, depth + 1);
    case BsonType.binData:
      return validateBinary(bytes, offset, limit);
    case BsonType.int:
      return fixed(offset, 4, limit);
    case BsonType.double:
    case BsonType.long:
    case BsonType.date:
    case BsonType.timestamp:
      return fixed(offset, 8, limit);
    case BsonType.objectId:
      return fixed(offset, 12, limit);
    case BsonType.decimal:
      return fixed(offset, 16, limit);
    case BsonType.bool:
      if (offset < limit && bytes[offset] > 1) throw invalid('a boolean is neither 0 nor 1', offset);
      return fixed(offset, 1, limit);
    case BsonType.null:
    case BsonType.undefined:
    case BsonType.minKey:
    case BsonType.maxKey:
      return offset;
    case BsonType.regex:
      return validateCString(bytes, validateCString(bytes, offset, limit), limit);
    case BsonType.dbPointer:
      return fixed(validateString(bytes, offset, limit), 12, limit);
    case BsonType.javascriptWithScope:
      return validateCodeWithScope(bytes, offset, limit, depth);
    case 0:
      throw invalid('a document ends before its stated length', element);
    default:
      throw invalid(`there is no type ${bytes[element]}`, element);
  }
}

function validateNested(bytes: Buffer, start: number, limit: number, depth: number): number {
  if (depth > MAX_MESSAGE_DEPTH) {
    throw new MongoError(
      'Overflow',
      `BSON at byte ${start} is nested deeper than ${MAX_MESSAGE_DEPTH} levels`,
    );
  }
  let element = fixed(start, 4, limit);
  const length = readInt32(bytes, start);
  if (length < EMPTY_DOCUMENT_BYTES || length > limit - start) {
    throw invalid(`a document claims ${length} bytes where ${limit - start} remain`, start);
  }
  const last = start + length - 1;
  if (bytes[last] !== 0) throw invalid('a document does not end with a zero', last);
  while (element < last) element = validateValue(bytes, element, last, depth);
  return last + 1;
}

/** Checks the document at `start`, which must end by `limit`, and returns the offset just past it. */
export function validateDocument(bytes: Buffer, start: number, limit: number): number {
  return validateNested(bytes, start, limit, 1);
}
