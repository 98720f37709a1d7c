import { docOf } from '../../bson/builder.ts';
import { compareStrings } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { ValueMap } from '../../bson/value-map.ts';
import { MongoError } from '../../errors.ts';
import { type CompiledRegex, compileRegex } from '../../regex/regex.ts';
import { presenceOf } from './dotted.ts';
import { type Check, type Keyword, type KeywordTable, sizeBounds } from './keyword.ts';

/** JSON Schema, unlike a filter, ignores the order of fields. */
export function withSortedFields(value: Value): Value {
  if (isArray(value)) return value.map(withSortedFields);
  if (!(value instanceof Doc)) return value;
  const entries = value.entries().sort(([left], [right]) => compareStrings(left, right));
  return docOf(entries.map(([name, field]) => [name, withSortedFields(field)]));
}

export function setOf(values: readonly Value[]): ValueMap<true> {
  const set = new ValueMap<true>();
  for (const value of values) set.set(withSortedFields(value), true);
  return set;
}

function ifObject(check: (fields: Doc) => boolean): Check {
  return (value) => !(value instanceof Doc) || check(value);
}

function ifArray(check: (items: readonly Value[]) => boolean): Check {
  return (value) => !isArray(value) || check(value);
}

function hasAll(names: readonly string[]): Check {
  const tests = names.map(presenceOf);
  return ifObject((fields) => tests.every((isPresent) => isPresent(fields)));
}

function namePattern(keyword: Keyword, pattern: string): CompiledRegex {
  try {
    return compileRegex(pattern, '');
  } catch (error) {
    throw error instanceof MongoError
      ? keyword.error('BadValue', `has a bad pattern. ${error.message}`)
      : error;
  }
}

function siblingNames(keyword: Keyword, name: string): string[] {
  const sibling = keyword.schema.get(name);
  return sibling instanceof Doc ? sibling.names() : [];
}

export const OBJECT_KEYWORDS: KeywordTable = {
  ...sizeBounds('Properties', (value) => (value instanceof Doc ? value.names().length : undefined)),
  required: (keyword) => hasAll(keyword.names()),
  properties: (keyword) => {
    const checks = keyword
      .object()
      .entries()
      .map(([name, schema]) => keyword.property(name, schema));
    return ifObject((fields) => checks.every((check) => check(fields)));
  },
  patternProperties: (keyword) => {
    const checks = keyword
      .object()
      .entries()
      .map(([pattern, schema]) => ({
        check: keyword.subschema(schema),
        regex: namePattern(keyword, pattern),
      }));
    return ifObject((fields) =>
      fields
        .entries()
        .every(([name, value]) => checks.every(({ regex, check }) => !regex.test(name) || check(value))),
    );
  },
  additionalProperties: (keyword) => {
    const check = keyword.subschemaOrBoolean();
    const names = new Set(siblingNames(keyword, 'properties'));
    const patterns = siblingNames(keyword, 'patternProperties').map((pattern) =>
      namePattern(keyword, pattern),
    );
    const isDeclared = (name: string): boolean =>
      names.has(name) || patterns.some((regex) => regex.test(name));
    return ifObject((fields) => fields.entries().every(([name, value]) => isDeclared(name) || check(value)));
  },
  dependencies: (keyword) => {
    const checks = keyword
      .object()
      .entries()
      .map(([name, needs]) => ({
        isPresent: presenceOf(name),
        check: isArray(needs) ? hasAll(keyword.names(needs)) : keyword.subschema(needs),
      }));
    return ifObject((fields) => checks.every(({ isPresent, check }) => !isPresent(fields) || check(fields)));
  },
};

export const ARRAY_KEYWORDS: KeywordTable = {
  ...sizeBounds('Items', (value) => (isArray(value) ? value.length : undefined)),
  uniqueItems: (keyword) =>
    keyword.boolean() ? ifArray((items) => setOf(items).size === items.length) : undefined,
  items: (keyword) => {
    if (!isArray(keyword.operand)) {
      const check = keyword.subschema();
      return ifArray((items) => items.every(check));
    }
    const checks = keyword.operand.map((schema) => keyword.subschema(schema));
    return ifArray((items) => checks.every((check, index) => index >= items.length || check(items[index])));
  },
  additionalItems: (keyword) => {
    const check = keyword.subschemaOrBoolean();
    const leading = keyword.schema.get('items');
    return isArray(leading) ? ifArray((items) => items.slice(leading.length).every(check)) : undefined;
  },
};
