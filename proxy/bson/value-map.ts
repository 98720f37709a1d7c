import { type Collator, valuesEqual } from './compare.ts';
import { encodeKeyPart } from './key-encoding.ts';
import type { Value } from './value.ts';

/** A map whose keys are the same when they compare equal. It keeps the first of them, in order of arrival. */
export class ValueMap<T> {
  readonly #collator: Collator | undefined;
  readonly #buckets = new Map<string, [Value, T][]>();
  readonly #entries: [Value, T][] = [];

  constructor(collator?: Collator) {
    this.#collator = collator;
  }

  get size(): number {
    return this.#entries.length;
  }

  get(key: Value): T | undefined {
    return this.#find(this.#hash(key), key)?.[1];
  }

  has(key: Value): boolean {
    return this.#find(this.#hash(key), key) !== undefined;
  }

  set(key: Value, value: T): this {
    const hash = this.#hash(key);
    const existing = this.#find(hash, key);
    if (existing !== undefined) {
      existing[1] = value;
      return this;
    }
    const entry: [Value, T] = [key, value];
    this.#entries.push(entry);
    const bucket = this.#buckets.get(hash);
    if (bucket === undefined) this.#buckets.set(hash, [entry]);
    else bucket.push(entry);
    return this;
  }

  keys(): Value[] {
    return this.#entries.map(([key]) => key);
  }

  entries(): readonly (readonly [Value, T])[] {
    return this.#entries;
  }

  #hash(key: Value): string {
    return encodeKeyPart(key, false, this.#collator).toString('latin1');
  }

  #find(hash: string, key: Value): [Value, T] | undefined {
    const bucket = this.#buckets.get(hash);
    if (this.#collator === undefined) return bucket?.[0];
    return bucket?.find(([other]) => valuesEqual(key, other, this.#collator));
  }
}
