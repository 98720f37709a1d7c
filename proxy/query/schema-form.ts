// A `$jsonSchema` as the query operators that MongoDB turns it into. They match the same documents, but are dropped
// and sorted like any others, and those that ask for an array give the positional `$` a position.
import { Doc } from '../bson/doc.ts';
import { BsonType, isArray, type Value } from '../bson/value.ts';
import { compileKeyword, compileProperty } from './json-schema/schema.ts';
import { compileNode } from './matcher.ts';
import type { DocumentTestNode, FilterNode } from './tree/filter-tree.ts';
import { ALWAYS, allOf, NEVER, not } from './tree/nodes.ts';

/** With those that `keywordForm` names, all that say anything of an object. */
const OTHER_OBJECT_KEYWORDS: readonly string[] = [
  'oneOf',
  'patternProperties',
  'additionalProperties',
  'minProperties',
  'maxProperties',
];

/** Each name's own test reads the document again, so past this many they stay together. */
const MOST_SEPARATE_NAMES = 256;

function opaque(test: DocumentTestNode['test']): FilterNode {
  return { kind: 'documentTest', operator: 'keyword', operand: null, test };
}

function asGiven(schema: Doc, name: string, operand: Value): FilterNode {
  const check = compileKeyword(schema, name, operand);
  return check === undefined ? ALWAYS : opaque(check);
}

function presence(name: string): FilterNode {
  return name === '' ? opaque((document) => document.has(name)) : { kind: 'exists', path: name };
}

function allPresent(names: Value | undefined): FilterNode {
  return allOf(isArray(names) ? (names as readonly string[]).map(presence) : []);
}

function property(name: string, schema: Doc, required: ReadonlySet<Value>): FilterNode {
  if (schema.isEmpty) return ALWAYS;
  const test = opaque(compileProperty(name, schema));
  const isTyped = schema.has('type') || schema.has('bsonType');
  return isTyped && required.has(name) ? test : { kind: 'or', children: [not(presence(name)), test] };
}

function dependency([name, needs]: [string, Value]): FilterNode {
  const [isPresent, isMet] = [
    presence(name),
    needs instanceof Doc ? schemaForm(needs) : allPresent(needs),
  ].map((node) => compileNode(node, undefined, 'object'));
  return opaque(
    ({ buffer, start }, details) =>
      !isPresent(buffer, BsonType.object, start, details) || isMet(buffer, BsonType.object, start, details),
  );
}

function keywordForm(schema: Doc, name: string, operand: Value): FilterNode {
  const items = isArray(operand) ? operand : [operand];
  const inner = (): FilterNode[] => (items as readonly Doc[]).map(schemaForm);
  if (name === 'type' || name === 'bsonType') return items.includes('object') ? ALWAYS : NEVER;
  const names = name === 'properties' ? (operand as Doc).names() : name === 'required' ? items : [];
  if (names.length > MOST_SEPARATE_NAMES) return asGiven(schema, name, operand);
  if (name === 'required') return allPresent(operand);
  if (name === 'allOf' || (name === 'oneOf' && items.length === 1)) return allOf(inner());
  if (name === 'anyOf') return { kind: 'or', children: inner() };
  if (name === 'not') return not(inner()[0]);
  if (name === 'dependencies') return allOf((operand as Doc).entries().map(dependency));
  if (name === 'enum') {
    const documents = items.filter((item) => item instanceof Doc);
    return { kind: 'or', children: documents.map((each) => asGiven(schema, name, [each])) };
  }
  if (name === 'properties') {
    const required = new Set(schema.get('required') as readonly Value[] | undefined);
    return allOf((operand as Doc).entries().map(([field, rule]) => property(field, rule as Doc, required)));
  }
  return OTHER_OBJECT_KEYWORDS.includes(name) ? asGiven(schema, name, operand) : ALWAYS;
}

/** Takes a schema that is known to be valid. */
export function schemaForm(schema: Doc): FilterNode {
  return allOf(schema.entries().map(([name, operand]) => keywordForm(schema, name, operand)));
}
