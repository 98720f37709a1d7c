// Which values may be a stored document's `_id`.
import { Doc } from '../bson/doc.ts';
import { BsonType, typeName, typeOf, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { isDbRefField } from './field-path.ts';

const INVALID_ID_TYPES: readonly number[] = [BsonType.array, BsonType.regex, BsonType.undefined];

function checkIdFieldNames(id: Doc, levels: number): void {
  for (const [name, value] of id.entries()) {
    if (name.startsWith('$') && !isDbRefField(name)) {
      const message = `_id fields may not contain '$'-prefixed fields: ${name} is not valid for storage.`;
      throw new MongoError('DollarPrefixedFieldName', message);
    }
    if (value instanceof Doc && levels > 1) checkIdFieldNames(value, levels - 1);
  }
}

/** Of a document, the names in the first `levels` count. */
export function checkId(id: Value, levels: number = Infinity): void {
  if (id instanceof Doc) checkIdFieldNames(id, levels);
  else if (INVALID_ID_TYPES.includes(typeOf(id))) {
    throw new MongoError('InvalidIdField', `The '_id' value cannot be of type ${typeName(id)}`);
  }
}
