// `$jsonSchema`: MongoDB's dialect of JSON Schema draft 4, over BSON types.
import type { Doc } from '../../bson/doc.ts';
import { isArray, typeOf, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { spendSteps } from '../../values/work-limit.ts';
import { typesOfAlias } from '../tree/type-aliases.ts';
import { ARRAY_KEYWORDS, OBJECT_KEYWORDS, setOf, withSortedFields } from './containers.ts';
import { forSeveral, isDotted, valuesAt } from './dotted.ts';
import { type Check, Keyword, type KeywordTable, type SeveralCheck } from './keyword.ts';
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

/** Whether a keyword holds, by how many of its schemas do. */
const COMBINATIONS: Readonly<Record<string, (passed: number, total: number) => boolean>> = {
  allOf: (passed, total) => passed === total,
  anyOf: (passed) => passed > 0,
  oneOf: (passed) => passed === 1,
  not: (passed) => passed === 0,
};

function combine<Subject>(
  keyword: Keyword,
  compile: (schema: Doc) => (subject: Subject) => boolean,
): (subject: Subject) => boolean {
  const schemas = keyword.name === 'not' ? [keyword.operand] : keyword.array();
  if (schemas.length === 0) throw keyword.error('BadValue', 'must be a non-empty array');
  const checks = schemas.map((schema) => compile(keyword.object(schema)));
  const accepts = COMBINATIONS[keyword.name];
  return (subject) => accepts(checks.filter((check) => check(subject)).length, checks.length);
}

function combination(keyword: Keyword): Check {
  return combine(keyword, compileSchema);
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
  allOf: combination,
  anyOf: combination,
  oneOf: combination,
  not: combination,
  title: annotation,
  description: annotation,
};

function keywordOf(schema: Doc, name: string, operand: Value): Keyword {
  return new Keyword(name, operand, schema, { schema: compileSchema, property: compileProperty });
}

function checkTypeKeywords(schema: Doc): void {
  if (schema.has('type') && schema.has('bsonType'))
    throw new MongoError('FailedToParse', "$jsonSchema keyword 'type' cannot stand beside 'bsonType'");
}

export function compileKeyword(schema: Doc, name: string, operand: Value): Check | undefined {
  const keyword = keywordOf(schema, name, operand);
  if (UNSUPPORTED.has(name)) throw keyword.error('FailedToParse', 'is not currently supported');
  if (!Object.hasOwn(KEYWORDS, name))
    throw new MongoError('FailedToParse', `Unknown $jsonSchema keyword: ${name}`);
  return KEYWORDS[name](keyword);
}

export function compileSchema(schema: Doc): Check {
  checkTypeKeywords(schema);
  const checks = schema.entries().flatMap(([name, operand]) => compileKeyword(schema, name, operand) ?? []);
  return (value) => {
    spendSteps(1 + checks.length);
    return checks.every((check) => check(value));
  };
}

function compileForSeveral(schema: Doc): SeveralCheck {
  checkTypeKeywords(schema);
  const checks = schema.entries().flatMap(([name, operand]) => {
    if (Object.hasOwn(COMBINATIONS, name))
      return combine(keywordOf(schema, name, operand), compileForSeveral);
    const check = compileKeyword(schema, name, operand);
    return check === undefined ? [] : forSeveral(schema, name, check);
  });
  return (values) => {
    spendSteps(values.length * (1 + checks.length));
    return checks.every((check) => check(values));
  };
}

export function compileProperty(name: string, schema: Doc): (fields: Doc) => boolean {
  if (isDotted(name)) {
    const check = compileForSeveral(schema);
    return (fields) => {
      const values = valuesAt(fields, name);
      return values.length === 0 || check(values);
    };
  }
  const check = compileSchema(schema);
  return (fields) => {
    const value = fields.get(name);
    return value === undefined || check(value);
  };
}
