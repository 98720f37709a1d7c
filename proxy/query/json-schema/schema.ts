// `$jsonSchema`: MongoDB's dialect of JSON Schema draft 4, over BSON types.
import type { Doc } from '../../bson/doc.ts';
import { isArray, typeOf, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { spendSteps } from '../../values/work-limit.ts';
import { typesOfAlias } from '../tree/type-aliases.ts';
import { ARRAY_KEYWORDS, OBJECT_KEYWORDS, setOf, withSortedFields } from './containers.ts';
import { type Check, Keyword, type KeywordTable } from './keyword.ts';
import { SCALAR_KEYWORDS } from './scalars.ts';

const JSON_TYPES: ReadonlySet<string> = new Set(['object', 'array', 'number', 'boolean', 'string', 'null']);
const UNSUPPORTED: ReadonlySet<string> = new Set([
  '$ref',
  '$schema',
  'default',
  'definitions',
  'format',
  'id',
]);

function typeCheck(keyword: Keyword, typesOf: (name: string) => readonly number[]): Check {
  const names = isArray(keyword.operand) ? keyword.names() : [keyword.string()];
  if (names.includes('integer')) throw keyword.error('FailedToParse', "does not support the type 'integer'");
  const types = names.flatMap(typesOf);
  return (value) => types.includes(typeOf(value));
}

function combination(accepts: (passed: number, total: number) => boolean): (keyword: Keyword) => Check {
  return (keyword) => {
    const checks = keyword.array().map((schema) => keyword.subschema(schema));
    if (checks.length === 0) throw keyword.error('BadValue', 'must be a non-empty array');
    return (value) => accepts(checks.filter((check) => check(value)).length, checks.length);
  };
}

function annotation(keyword: Keyword): undefined {
  keyword.string();
}

const KEYWORDS: KeywordTable = {
  ...SCALAR_KEYWORDS,
  ...OBJECT_KEYWORDS,
  ...ARRAY_KEYWORDS,
  bsonType: (keyword) => typeCheck(keyword, typesOfAlias),
  type: (keyword) =>
    typeCheck(keyword, (name) => {
      if (!JSON_TYPES.has(name)) throw keyword.error('BadValue', `has an unknown type name: ${name}`);
      return typesOfAlias(name === 'boolean' ? 'bool' : name);
    }),
  enum: (keyword) => {
    const values = keyword.array();
    const allowed = setOf(values);
    if (values.length === 0) throw keyword.error('FailedToParse', 'cannot be an empty array');
    if (allowed.size < values.length) throw keyword.error('FailedToParse', 'cannot contain duplicate values');
    return (value) => allowed.has(withSortedFields(value));
  },
  allOf: combination((passed, total) => passed === total),
  anyOf: combination((passed) => passed > 0),
  oneOf: combination((passed) => passed === 1),
  not: (keyword) => {
    const check = keyword.subschema();
    return (value) => !check(value);
  },
  title: annotation,
  description: annotation,
};

export function compileKeyword(schema: Doc, name: string, operand: Value): Check | undefined {
  const keyword = new Keyword(name, operand, schema, compileSchema);
  if (UNSUPPORTED.has(name)) throw keyword.error('FailedToParse', 'is not currently supported');
  if (!Object.hasOwn(KEYWORDS, name))
    throw new MongoError('FailedToParse', `Unknown $jsonSchema keyword: ${name}`);
  return KEYWORDS[name](keyword);
}

export function compileSchema(schema: Doc): Check {
  if (schema.has('type') && schema.has('bsonType'))
    throw new MongoError('FailedToParse', "$jsonSchema keyword 'type' cannot stand beside 'bsonType'");
  const checks = schema.entries().flatMap(([name, operand]) => compileKeyword(schema, name, operand) ?? []);
  return (value) => {
    spendSteps(1 + checks.length);
    return checks.every((check) => check(value));
  };
}
