import { BSON, EJSON } from 'bson';
import { doc } from '../../proxy/bson/builder.ts';
import { Doc } from '../../proxy/bson/doc.ts';

/** Encodes a plain object with the `bson` package, as a driver would. */
export function bson(object) {
  return new Doc(Buffer.from(BSON.serialize(object)));
}

export function bsonValue(value) {
  return bson({ value }).get('value');
}

/** Decodes to plain JavaScript, where the numeric types look alike. */
export function plain(value) {
  return BSON.deserialize(doc({ value }).bytes()).value;
}

/** Canonical Extended JSON, which shows exact types. */
export function exact(value) {
  const decoded = BSON.deserialize(doc({ value }).bytes(), { promoteValues: false, bsonRegExp: true });
  return EJSON.stringify(decoded.value, { relaxed: false });
}
