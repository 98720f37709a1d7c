import { MiB } from '../../storage/platform/units.ts';
import { MongoError } from '../errors.ts';
import { Doc } from './doc.ts';
import { findElement, skipElement } from './scan.ts';
import { BsonType, isArray, type TaggedValue, typeOf, type Value } from './value.ts';

/** MongoDB's limit for a document that exists only inside the server. */
const MAX_BUILT_BYTES: number = 64 * MiB;
const LONGEST_HAND_COPY = 48;
/** Room for a changed document to grow a little without a second copy. */
export const SPARE_BYTES = 32;

/** Writes one document, field by field. */
export class DocBuilder {
  #bytes: Buffer;
  #length = 4;

  constructor(expectedBytes = 128) {
    this.#bytes = Buffer.allocUnsafe(expectedBytes);
  }

  get byteLength(): number {
    return this.#length + 1;
  }

  /** Adds nothing for a missing value. */
  add(name: string, value: Value | undefined): this {
    if (value === undefined) return this;
    const type = typeOf(value);
    this.#byte(type);
    this.#cString(name);
    this.#value(type, value);
    return this;
  }

  /** Copies whole elements as they are. */
  addRaw(source: Uint8Array, start: number, end: number): this {
    const target = this.#reserve(end - start);
    const bytes = this.#bytes;
    if (end - start > LONGEST_HAND_COPY) {
      bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), target);
    } else {
      for (let index = start; index < end; index++) bytes[target + index - start] = source[index];
    }
    return this;
  }

  addAll(source: Doc): this {
    return this.addRaw(source.buffer, source.start + 4, source.start + source.byteLength - 1);
  }

  /** Starts a nested document or array; pass the result to `close`. */
  open(name: string, type: typeof BsonType.object | typeof BsonType.array = BsonType.object): number {
    this.#byte(type);
    this.#cString(name);
    return this.#reserve(4);
  }

  close(opened: number): this {
    this.#byte(0);
    this.#bytes.writeInt32LE(this.#length - opened, opened);
    return this;
  }

  finish(): Doc {
    this.close(0);
    return new Doc(this.#bytes);
  }

  /** May replace `#bytes`, so call it before reading that field. */
  #reserve(byteCount: number): number {
    const offset = this.#length;
    this.#length += byteCount;
    if (this.#length > this.#bytes.length) {
      if (this.#length > MAX_BUILT_BYTES) {
        throw new MongoError('BSONObjectTooLarge', `A document grew past ${MAX_BUILT_BYTES} bytes`);
      }
      const grown = Buffer.allocUnsafe(Math.max(this.#length + 64, this.#bytes.length * 2));
      grown.set(this.#bytes);
      this.#bytes = grown;
    }
    return offset;
  }

  #byte(value: number): void {
    const offset = this.#reserve(1);
    this.#bytes[offset] = value;
  }

  #int32(value: number): void {
    const offset = this.#reserve(4);
    this.#bytes.writeInt32LE(value | 0, offset);
  }

  #int64(value: bigint): void {
    const offset = this.#reserve(8);
    const small = Number(value);
    if (Number.isSafeInteger(small)) {
      this.#bytes.writeInt32LE(small | 0, offset);
      this.#bytes.writeInt32LE(Math.floor(small / 2 ** 32), offset + 4);
    } else this.#bytes.writeBigInt64LE(value, offset);
  }

  #double(value: number): void {
    const offset = this.#reserve(8);
    this.#bytes.writeDoubleLE(value, offset);
  }

  #text(text: string): void {
    if (text.length <= LONGEST_HAND_COPY) {
      const offset = this.#reserve(text.length);
      let allBits = 0;
      for (let index = 0; index < text.length; index++) {
        const code = text.charCodeAt(index);
        this.#bytes[offset + index] = code;
        allBits |= code;
      }
      if (allBits <= 0x7f) return;
      this.#length = offset;
    }
    const offset = this.#reserve(Buffer.byteLength(text));
    this.#bytes.write(text, offset);
  }

  #cString(text: string): void {
    if (text.includes('\0')) {
      throw new MongoError('BadValue', 'A field name or regular expression cannot contain a null byte');
    }
    this.#text(text);
    this.#byte(0);
  }

  #string(text: string): void {
    const offset = this.#reserve(4);
    this.#text(text);
    this.#byte(0);
    this.#bytes.writeInt32LE(this.#length - offset - 4, offset);
  }

  #value(type: number, value: Value): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') type === BsonType.int ? this.#int32(value) : this.#double(value);
    else if (typeof value === 'bigint') this.#int64(value);
    else if (typeof value === 'boolean') this.#byte(value ? 1 : 0);
    else if (isArray(value)) this.#array(value);
    else if (value !== null) this.#tagged(value);
  }

  #array(values: readonly Value[]): void {
    const opened = this.#reserve(4);
    for (let index = 0; index < values.length; index++) this.add(String(index), values[index]);
    this.close(opened);
  }

  #tagged(value: TaggedValue): void {
    switch (value.type) {
      case BsonType.object:
        this.addRaw(value.buffer, value.start, value.start + value.byteLength);
        break;
      case BsonType.double:
        this.#double(value.value);
        break;
      case BsonType.binData:
        this.#int32(value.bytes.length);
        this.#byte(value.subtype);
        this.addRaw(value.bytes, 0, value.bytes.length);
        break;
      case BsonType.objectId:
      case BsonType.decimal:
        this.addRaw(value.bytes, 0, value.bytes.length);
        break;
      case BsonType.date:
        this.#int64(value.milliseconds);
        break;
      case BsonType.timestamp:
        this.#int32(value.increment);
        this.#int32(value.seconds);
        break;
      case BsonType.regex:
        this.#cString(value.pattern);
        this.#cString(value.options);
        break;
      case BsonType.javascript:
      case BsonType.symbol:
        this.#string(value.text);
        break;
      case BsonType.javascriptWithScope: {
        const offset = this.#reserve(4);
        this.#string(value.text);
        this.#tagged(value.scope);
        this.#bytes.writeInt32LE(this.#length - offset, offset);
        break;
      }
      case BsonType.dbPointer:
        this.#string(value.text);
        this.addRaw(value.id, 0, value.id.length);
        break;
    }
  }
}

/** For names that the server chose. JavaScript reorders names like "1", so users' go through `docOf`. */
export function doc(fields: Readonly<Record<string, Value | undefined>>): Doc {
  const builder = new DocBuilder();
  for (const name in fields) builder.add(name, fields[name]);
  return builder.finish();
}

export function docOf(entries: Iterable<readonly [string, Value | undefined]>): Doc {
  const builder = new DocBuilder();
  for (const [name, value] of entries) builder.add(name, value);
  return builder.finish();
}

/** Replaces the field in place, or appends it. A missing value removes it. */
export function withField(
  source: Doc,
  name: string,
  value: Value | undefined,
  element = findElement(source.buffer, source.start, name),
): Doc {
  const { buffer, start, byteLength } = source;
  const builder = new DocBuilder(byteLength + SPARE_BYTES);
  if (element < 0) return builder.addAll(source).add(name, value).finish();
  builder.addRaw(buffer, start + 4, element).add(name, value);
  return builder.addRaw(buffer, skipElement(buffer, element), start + byteLength - 1).finish();
}
