// Walks BSON without decoding it. The bytes must have been validated, as all are when they arrive.
// An element is a type byte, a name that ends with a zero, and a value.
import { BsonType } from './value.ts';

export function readInt32(bytes: Uint8Array, offset: number): number {
  return bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24);
}

/** A long as a number, or NaN if it is too large for that to be exact. */
export function readSmallLong(bytes: Uint8Array, offset: number): number {
  const upper = readInt32(bytes, offset + 4);
  return Math.abs(upper) < 2 ** 20 ? upper * 2 ** 32 + (readInt32(bytes, offset) >>> 0) : Number.NaN;
}

/** The offset just past the zero that ends the text at `offset`. */
export function skipCString(bytes: Uint8Array, offset: number): number {
  let position = offset;
  while (bytes[position]) position++;
  return position + 1;
}

/** The offset just past the value of `type` that starts at `offset`. */
export function skipValue(bytes: Uint8Array, type: number, offset: number): number {
  switch (type) {
    case BsonType.string:
    case BsonType.javascript:
    case BsonType.symbol:
      return offset + 4 + readInt32(bytes, offset);
    case BsonType.object:
    case BsonType.array:
    case BsonType.javascriptWithScope:
      return offset + readInt32(bytes, offset);
    case BsonType.binData:
      return offset + 5 + readInt32(bytes, offset);
    case BsonType.int:
      return offset + 4;
    case BsonType.double:
    case BsonType.long:
    case BsonType.date:
    case BsonType.timestamp:
      return offset + 8;
    case BsonType.objectId:
      return offset + 12;
    case BsonType.decimal:
      return offset + 16;
    case BsonType.bool:
      return offset + 1;
    case BsonType.regex:
      return skipCString(bytes, skipCString(bytes, offset));
    case BsonType.dbPointer:
      return offset + 16 + readInt32(bytes, offset);
    default:
      return offset;
  }
}

export function skipElement(bytes: Uint8Array, element: number): number {
  return skipValue(bytes, bytes[element], skipCString(bytes, element + 1));
}

export function hasName(bytes: Buffer, element: number, name: string): boolean {
  const start = element + 1;
  for (let index = 0; index < name.length; index++) {
    const code = name.charCodeAt(index);
    if (code > 0x7f) return bytes.toString('utf8', start, skipCString(bytes, start) - 1) === name;
    if (code === 0 || bytes[start + index] !== code) return false;
  }
  return bytes[start + name.length] === 0;
}

/** The offset of the first element called `name` in the document at `start`, or -1. */
export function findElement(bytes: Buffer, start: number, name: string): number {
  for (let element = start + 4; bytes[element]; element = skipElement(bytes, element)) {
    if (hasName(bytes, element, name)) return element;
  }
  return -1;
}
