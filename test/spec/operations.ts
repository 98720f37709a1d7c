// The unified test format's operations, as calls of the Node driver. Where the driver departs from the
// specification, a comment says how the call makes up for it.
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';

function findAndModify(method, changeName) {
  return (collection, { filter, [changeName]: change, returnDocument, ...options }) =>
    collection[method](filter, change, { ...options, returnDocument: returnDocument?.toLowerCase() });
}

/** Passes the named arguments by position, and the rest as options. */
function call(method, ...names) {
  return (target, args) => {
    const options = Object.fromEntries(Object.entries(args).filter(([name]) => !names.includes(name)));
    const result = target[method](...names.map((name) => args[name]), options);
    return result.toArray?.() ?? result;
  };
}

/** The driver replaces a null `_id` unless it is told to leave ids to the server. */
function keepingNullIds(insert) {
  return (collection, args) =>
    insert(collection, { ...args, forceServerObjectId: JSON.stringify(args).includes('"_id":null') });
}

/** The driver does not notice when a file's last chunk is missing. */
async function readWhole(stream) {
  let length = 0;
  stream.on('file', (file) => {
    length = file.length;
  });
  const bytes = await buffer(stream);
  if (bytes.length !== length) throw new Error(`Only ${bytes.length} of ${length} bytes came`);
  return bytes;
}

/** The driver has no methods that go by name, so each revision is changed by its id. */
async function forEachRevision(bucket, filename, change) {
  const files = await bucket.find({ filename }).toArray();
  if (files.length === 0) throw new Error(`No file is named ${filename}`);
  for (const { _id } of files) await change(_id);
}

export const OPERATIONS = {
  aggregate: call('aggregate', 'pipeline'),
  bulkWrite: keepingNullIds(call('bulkWrite', 'requests')),
  clientBulkWrite: (client, { models, ...options }) =>
    client.bulkWrite(
      models.flatMap(Object.entries).map(([name, model]) => ({ name, ...model })),
      options,
    ),
  count: call('count', 'filter'),
  countDocuments: call('countDocuments', 'filter'),
  createCollection: call('createCollection', 'collection'),
  createIndex: call('createIndex', 'keys'),
  deleteMany: call('deleteMany', 'filter'),
  deleteOne: call('deleteOne', 'filter'),
  distinct: call('distinct', 'fieldName', 'filter'),
  dropCollection: call('dropCollection', 'collection'),
  estimatedDocumentCount: call('estimatedDocumentCount'),
  find: call('find', 'filter'),
  findOne: call('findOne', 'filter'),
  findOneAndDelete: call('findOneAndDelete', 'filter'),
  findOneAndReplace: findAndModify('findOneAndReplace', 'replacement'),
  findOneAndUpdate: findAndModify('findOneAndUpdate', 'update'),
  insertMany: keepingNullIds(call('insertMany', 'documents')),
  insertOne: keepingNullIds(call('insertOne', 'document')),
  modifyCollection: (database, { collection, ...options }) =>
    database.command({ collMod: collection, ...options }),
  replaceOne: call('replaceOne', 'filter', 'replacement'),
  updateMany: call('updateMany', 'filter', 'update'),
  updateOne: call('updateOne', 'filter', 'update'),

  delete: call('delete', 'id'),
  deleteByName: (bucket, { filename }) => forEachRevision(bucket, filename, (id) => bucket.delete(id)),
  download: (bucket, { id }) => readWhole(bucket.openDownloadStream(id)),
  downloadByName: (bucket, { filename, ...options }) =>
    readWhole(bucket.openDownloadStreamByName(filename, options)),
  rename: call('rename', 'id', 'newFilename'),
  renameByName: (bucket, { filename, newFilename }) =>
    forEachRevision(bucket, filename, (id) => bucket.rename(id, newFilename)),
  async upload(bucket, { filename, source, ...options }) {
    const stream = bucket.openUploadStream(filename, options);
    await once(stream.end(Buffer.from(source.$$hexBytes, 'hex')), 'finish');
    return stream.id;
  },
};
