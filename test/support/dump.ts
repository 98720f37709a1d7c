import { EJSON } from 'bson';

/** Every collection's options, indexes and documents, in canonical Extended JSON. */
export async function dumpDatabase(db) {
  const exact = { promoteValues: false, bsonRegExp: true };
  const dump = {};
  for (const { name, type, options } of await db.listCollections().toArray()) {
    const collection = db.collection(name);
    const indexes = type === 'view' ? [] : await collection.listIndexes().toArray();
    dump[name] = { options, indexes, documents: await collection.find({}, exact).toArray() };
  }
  return EJSON.serialize(dump, { relaxed: false });
}
