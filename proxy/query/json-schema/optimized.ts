// What MongoDB's optimizer makes of a schema: it drops one that it sees to hold for every document or for none, and
// sorts the keywords of any other among the filter's conditions.
import { docOf } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';

/** Any keyword not named here or in `keywordConstant` says nothing about an object. */
const OBJECT_TESTS: ReadonlySet<string> = new Set([
  'not',
  'required',
  'patternProperties',
  'additionalProperties',
  'minProperties',
  'maxProperties',
]);

const EARLY_KEYWORDS: ReadonlySet<string> = new Set(['required', 'properties', 'not', 'allOf', 'anyOf']);

/** One part that is `decisive` settles the whole, as do parts that are all the opposite. */
function combined(parts: readonly (boolean | undefined)[], decisive: boolean): boolean | undefined {
  if (parts.includes(decisive)) return decisive;
  return parts.includes(undefined) ? undefined : !decisive;
}

function keywordConstant([name, operand]: [string, Value]): boolean | undefined {
  const items = isArray(operand) ? operand : [operand];
  const inner = (): (boolean | undefined)[] => items.map((item) => schemaConstant(item as Doc));
  if (name === 'type' || name === 'bsonType') return items.includes('object');
  if (name === 'enum') return items.some((item) => item instanceof Doc) && undefined;
  if (name === 'allOf' || name === 'anyOf') return combined(inner(), name === 'anyOf');
  if (name === 'oneOf') return items.length === 1 ? inner()[0] : undefined;
  if (name === 'dependencies') return (operand as Doc).isEmpty || undefined;
  if (name === 'properties')
    return (operand as Doc).entries().every(([, schema]) => (schema as Doc).isEmpty) || undefined;
  return OBJECT_TESTS.has(name) ? undefined : true;
}

/** Takes a valid schema. Undefined if MongoDB tests each document. */
export function schemaConstant(schema: Doc): boolean | undefined {
  return combined(schema.entries().map(keywordConstant), false);
}

/** The keywords that become ordinary query operators, which come before an `$expr`. The rest come after. */
export function earlyKeywords(schema: Doc): Doc {
  return docOf(schema.entries().filter(([name]) => EARLY_KEYWORDS.has(name)));
}
