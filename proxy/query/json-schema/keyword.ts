// What the keyword families have in common.
import { Doc } from '../../bson/doc.ts';
import { formatValue } from '../../bson/format.ts';
import { toExactInteger } from '../../bson/numbers.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';

export type Check = (value: Value) => boolean;
/** For the one or more values at a dotted name. */
export type SeveralCheck = (values: readonly Value[]) => boolean;

interface Compiler {
  schema(schema: Doc): Check;
  property(name: string, schema: Doc): (fields: Doc) => boolean;
}

/** One keyword of a schema, with checked ways to read its operand. */
export class Keyword {
  readonly name: string;
  readonly operand: Value;
  /** The schema that holds the keyword. */
  readonly schema: Doc;
  readonly #compile: Compiler;

  constructor(name: string, operand: Value, schema: Doc, compile: Compiler) {
    this.name = name;
    this.operand = operand;
    this.schema = schema;
    this.#compile = compile;
  }

  error(code: 'TypeMismatch' | 'FailedToParse' | 'BadValue', problem: string): MongoError {
    return new MongoError(code, `$jsonSchema keyword '${this.name}' ${problem}`);
  }

  string(): string {
    if (typeof this.operand !== 'string') throw this.error('TypeMismatch', 'must be a string');
    return this.operand;
  }

  boolean(): boolean {
    if (typeof this.operand !== 'boolean') throw this.error('TypeMismatch', 'must be a boolean');
    return this.operand;
  }

  count(): number {
    const count = toExactInteger(this.operand);
    if (count === undefined || count < 0n) {
      throw this.error('FailedToParse', `must be a non-negative integer, not ${formatValue(this.operand)}`);
    }
    return Number(count);
  }

  array(value: Value = this.operand): readonly Value[] {
    if (!isArray(value)) throw this.error('TypeMismatch', 'must be an array');
    return value;
  }

  object(value: Value = this.operand): Doc {
    if (!(value instanceof Doc))
      throw this.error('TypeMismatch', `needs an object, not ${formatValue(value)}`);
    return value;
  }

  /** One or more strings, all different. */
  names(value: Value = this.operand): readonly string[] {
    const names = this.array(value);
    if (names.length === 0) throw this.error('FailedToParse', 'cannot be an empty array');
    if (!names.every((name) => typeof name === 'string'))
      throw this.error('TypeMismatch', 'must be an array of strings');
    if (new Set(names).size < names.length)
      throw this.error('FailedToParse', 'cannot contain duplicate values');
    return names;
  }

  subschema(value: Value = this.operand): Check {
    return this.#compile.schema(this.object(value));
  }

  /** Holds also where the property is missing. */
  property(name: string, schema: Value): (fields: Doc) => boolean {
    return this.#compile.property(name, this.object(schema));
  }

  /** `true` allows anything and `false` nothing. */
  subschemaOrBoolean(): Check {
    const { operand } = this;
    return typeof operand === 'boolean' ? () => operand : this.subschema();
  }
}

/** A keyword that only qualifies another gives no check of its own. */
export type KeywordTable = Readonly<Record<string, (keyword: Keyword) => Check | undefined>>;

/** The two keywords, such as `minItems` and `maxItems`, that bound a size. Values without one pass. */
export function sizeBounds(noun: string, sizeOf: (value: Value) => number | undefined): KeywordTable {
  return {
    [`min${noun}`]: (keyword) => {
      const least = keyword.count();
      return (value) => (sizeOf(value) ?? least) >= least;
    },
    [`max${noun}`]: (keyword) => {
      const most = keyword.count();
      return (value) => (sizeOf(value) ?? most) <= most;
    },
  };
}
