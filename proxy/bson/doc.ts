import { decodeElement, decodeName } from './decode.ts';
import { findElement, readInt32, skipElement } from './scan.ts';
import { BsonType, type Value } from './value.ts';

/** An immutable document: a view of valid BSON bytes, whose fields are decoded only when asked for. */
export class Doc {
  static readonly EMPTY: Doc = new Doc(Buffer.from([5, 0, 0, 0, 0]));

  readonly type = BsonType.object;
  readonly buffer: Buffer;
  readonly start: number;

  constructor(buffer: Buffer, start = 0) {
    this.buffer = buffer;
    this.start = start;
  }

  get byteLength(): number {
    return readInt32(this.buffer, this.start);
  }

  get isEmpty(): boolean {
    return this.buffer[this.start + 4] === 0;
  }

  bytes(): Buffer {
    const { buffer, start, byteLength } = this;
    return byteLength === buffer.length ? buffer : buffer.subarray(start, start + byteLength);
  }

  get(name: string): Value | undefined {
    const element = findElement(this.buffer, this.start, name);
    return element < 0 ? undefined : decodeElement(this.buffer, element);
  }

  has(name: string): boolean {
    return findElement(this.buffer, this.start, name) >= 0;
  }

  firstName(): string | undefined {
    return this.isEmpty ? undefined : decodeName(this.buffer, this.start + 4);
  }

  names(): string[] {
    return this.#map(decodeName);
  }

  entries(): [string, Value][] {
    return this.#map((bytes, element) => [decodeName(bytes, element), decodeElement(bytes, element)]);
  }

  #map<T>(decode: (bytes: Buffer, element: number) => T): T[] {
    const { buffer } = this;
    const results: T[] = [];
    for (let element = this.start + 4; buffer[element]; element = skipElement(buffer, element)) {
      results.push(decode(buffer, element));
    }
    return results;
  }
}
