// A name with dots in a schema is a path. Through arrays it leads to several values.
import { decodeValue } from '../../bson/decode.ts';
import type { Doc } from '../../bson/doc.ts';
import { BsonType, typeOf, type Value } from '../../bson/value.ts';
import { alongPath, MISSING, type ValueTest } from '../paths/path-walk.ts';
import { typesOfAlias } from '../tree/type-aliases.ts';
import type { Check, SeveralCheck } from './keyword.ts';

/** The keywords that let values of any other type pass. */
const RESTRICTIONS: readonly (readonly [keywords: RegExp, type: string])[] = [
  [/imum$|^multipleOf$/, 'number'],
  [/Length$|^pattern$/, 'string'],
  [/items$/i, 'array'],
  [/properties$|^required$|^dependencies$/i, 'object'],
];

export function isDotted(name: string): boolean {
  return name.includes('.');
}

function someAt(path: string, test: ValueTest): (fields: Doc) => boolean {
  const walk = alongPath(path, (bytes, type, offset) => type !== MISSING && test(bytes, type, offset), false);
  return ({ buffer, start }) => walk(buffer, BsonType.object, start);
}

export function presenceOf(name: string): (fields: Doc) => boolean {
  return isDotted(name) ? someAt(name, () => true) : (fields) => fields.has(name);
}

export function valuesAt(fields: Doc, path: string): Value[] {
  const values: Value[] = [];
  someAt(path, (bytes, type, offset) => {
    values.push(decodeValue(bytes, type, offset));
    return false;
  })(fields);
  return values;
}

/** Those of a schema that names just one. */
function statedTypes(schema: Doc): readonly number[] | undefined {
  const names = [schema.get('type') ?? schema.get('bsonType')].flat();
  const [name] = names;
  return names.length === 1 && typeof name === 'string'
    ? typesOfAlias(name === 'boolean' ? 'bool' : name)
    : undefined;
}

/**
 * As in MongoDB, a keyword holds if any of the values of its type meets it, or if there are none. Beside another stated
 * type it always holds.
 */
export function forSeveral(schema: Doc, keyword: string, check: Check): SeveralCheck {
  const type = RESTRICTIONS.find(([keywords]) => keywords.test(keyword))?.[1];
  if (type === undefined) return (values) => values.some(check);
  const types = typesOfAlias(type);
  if (statedTypes(schema)?.some((stated) => !types.includes(stated))) return () => true;
  return (values) => {
    const concerned = values.filter((value) => types.includes(typeOf(value)));
    return concerned.length === 0 || concerned.some(check);
  };
}
