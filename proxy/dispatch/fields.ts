import { toBig } from '../bson/decimal.ts';
import { decodeElement, decodeName } from '../bson/decode.ts';
import { Doc } from '../bson/doc.ts';
import { isNumeric, isTruthy, type Numeric, toNumber } from '../bson/numbers.ts';
import { skipElement } from '../bson/scan.ts';
import { BSON_UNDEFINED, Decimal128, isArray, typeName, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';

export const MAX_INT32: number = 2 ** 31 - 1;
const MAX_INTEGER: number = Number.MAX_SAFE_INTEGER;
const NUMBER_TYPES = "types '[long, int, decimal, double]'";

function numberOf(value: Value): number | undefined {
  return isNumeric(value) ? toNumber(value) : undefined;
}

function isDocument(value: Value): value is Doc {
  return value instanceof Doc;
}

/** As MongoDB reads a count: a double loses its fraction, a decimal rounds to even, and NaN is zero. */
export function coerceToInteger(value: Numeric): number {
  const whole =
    value instanceof Decimal128 ? toBig(value).toDecimalPlaces(0).toNumber() : Math.trunc(toNumber(value));
  return Math.max(-MAX_INTEGER, Math.min(MAX_INTEGER, whole)) || 0;
}

/** The fields of a command or of one of its parts, read with MongoDB's errors. Null stands for absent. */
export class Fields {
  readonly #owner: string;
  readonly #bytes: Buffer;
  readonly #names: string[] = [];
  readonly #elements: number[] = [];
  readonly #sequences: ReadonlyMap<string, readonly Doc[]> | undefined;

  /** `owner` names the document in errors. Without `accepted`, any field may be there. */
  constructor(
    owner: string,
    source: Doc,
    accepted?: ReadonlySet<string>,
    sequences?: ReadonlyMap<string, readonly Doc[]>,
  ) {
    const bytes = source.buffer;
    this.#owner = owner;
    this.#bytes = bytes;
    this.#sequences = sequences;
    for (let element = source.start + 4; bytes[element]; element = skipElement(bytes, element)) {
      const name = decodeName(bytes, element);
      if (accepted !== undefined) this.#admit(name, accepted);
      this.#names.push(name);
      this.#elements.push(element);
    }
    if (sequences === undefined || accepted === undefined) return;
    for (const name of sequences.keys()) this.#admit(name, accepted);
  }

  #admit(name: string, accepted: ReadonlySet<string>): void {
    if (!accepted.has(name)) throw new MongoError(40415, `${this.#label(name)} is an unknown field.`);
    if (this.#names.includes(name)) throw new MongoError(40413, `${this.#label(name)} is a duplicate field`);
  }

  #label(name: string): string {
    return `BSON field '${this.#owner}.${name}'`;
  }

  /** The value of the first field, which for a command is named after it. */
  get first(): Value {
    return decodeElement(this.#bytes, this.#elements[0]);
  }

  hasAny(names: readonly string[]): boolean {
    return this.#names.some((name) => names.includes(name));
  }

  /** The value as sent, null included. */
  raw(name: string): Value | undefined {
    const index = this.#names.indexOf(name);
    return index < 0 ? this.#sequences?.get(name) : decodeElement(this.#bytes, this.#elements[index]);
  }

  value(name: string): Value | undefined {
    const value = this.raw(name);
    return value === null || value === BSON_UNDEFINED ? undefined : value;
  }

  /** For `fields.string('key') ?? fields.missing('key')`. */
  missing(name: string): never {
    throw new MongoError(40414, `${this.#label(name)} is missing but a required field`);
  }

  wrongType(name: string, expected: string, value: Value | undefined = this.raw(name)): never {
    const message = `${this.#label(name)} is the wrong type '${typeName(value)}', expected ${expected}`;
    throw new MongoError('TypeMismatch', message);
  }

  string(name: string): string | undefined {
    const value = this.value(name);
    return value === undefined || typeof value === 'string' ? value : this.wrongType(name, "type 'string'");
  }

  document(name: string): Doc | undefined {
    const value = this.value(name);
    return value === undefined || value instanceof Doc ? value : this.wrongType(name, "type 'object'");
  }

  array(name: string): readonly Value[] | undefined {
    const value = this.value(name);
    return value === undefined || isArray(value) ? value : this.wrongType(name, "type 'array'");
  }

  documents(name: string): readonly Doc[] | undefined {
    const values = this.array(name);
    if (values === undefined) return undefined;
    for (let index = 0; index < values.length; index++) {
      if (!(values[index] instanceof Doc)) this.wrongType(`${name}.${index}`, "type 'object'", values[index]);
    }
    return values as readonly Doc[];
  }

  /** As `documents`, for the lists in which a null stands for absent too. */
  presentDocuments(name: string): readonly Doc[] | undefined {
    const values = this.array(name);
    if (values === undefined || values.every(isDocument)) return values;
    const wrong = values.findIndex(
      (value) => !isDocument(value) && value !== null && value !== BSON_UNDEFINED,
    );
    return wrong < 0
      ? values.filter(isDocument)
      : this.wrongType(`${name}.${wrong}`, "type 'object'", values[wrong]);
  }

  boolean(name: string): boolean | undefined {
    const value = this.value(name);
    return value === undefined || typeof value === 'boolean' ? value : this.wrongType(name, "type 'bool'");
  }

  /** A boolean that may also be sent as a number. */
  flag(name: string): boolean | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === 'boolean') return value;
    return isNumeric(value)
      ? isTruthy(value)
      : this.wrongType(name, "types '[bool, long, int, decimal, double]'");
  }

  number(name: string): number | undefined {
    const value = this.value(name);
    return value === undefined ? undefined : (numberOf(value) ?? this.wrongType(name, NUMBER_TYPES));
  }

  integer(name: string, minimum: number = -MAX_INTEGER, maximum: number = MAX_INTEGER): number | undefined {
    const value = this.value(name);
    if (value === undefined) return undefined;
    const whole = isNumeric(value) ? coerceToInteger(value) : this.wrongType(name, NUMBER_TYPES);
    if (whole >= minimum && whole <= maximum) return whole;
    const bound = whole < minimum ? `>= ${minimum}` : `<= ${maximum}`;
    throw new MongoError('BadValue', `BSON field '${name}' value must be ${bound}, actual value '${whole}'`);
  }

  /** One of a few strings. */
  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.string(name) as T | undefined;
    if (value === undefined || choices.includes(value)) return value;
    const message = `Enumeration value '${value}' for field '${this.#owner}.${name}' is not a valid value.`;
    throw new MongoError('BadValue', message);
  }

  /** The fields of a nested document. */
  nested(name: string, accepted: ReadonlySet<string>): Fields | undefined {
    const source = this.document(name);
    return source && new Fields(`${this.#owner}.${name}`, source, accepted);
  }
}
