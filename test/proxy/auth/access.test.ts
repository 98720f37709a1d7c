import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { deflateSync } from 'node:zlib';
import { startWithRoot } from '../../support/auth.ts';
import { op } from '../../support/raw-client.ts';

const OPEN_COMMANDS = [
  'buildInfo',
  'connectionStatus',
  'getLastError',
  'hello',
  'isMaster',
  'listCommands',
  'logout',
  'ping',
  'saslContinue',
  'saslStart',
  'whatsmyuri',
];

const aggregate = (collection, ...pipeline) => ({ aggregate: collection, pipeline, cursor: {} });
const lookup = (from, more) => ({ $lookup: { from, as: 'found', pipeline: [], ...more } });

const bulkInsert = (ns) => ({ bulkWrite: 1, ops: [{ insert: 0, document: {} }], nsInfo: [{ ns }] });

async function codeOf(database, command) {
  const reply = await database.command(command).catch((error) => error);
  return reply.writeErrors?.[0]?.code ?? reply.code;
}

async function assertAllRefused(database, commands) {
  for (const command of commands)
    assert.equal(await codeOf(database, command), 13, inspect(command, { depth: 9 }));
}

test('before login, every command but the handshake’s is refused', async (t) => {
  const { root, raw } = await startWithRoot(t);
  const client = await raw();
  const answered = [];
  for (const name of Object.keys((await root.db('admin').command({ listCommands: 1 })).commands)) {
    if ((await client.command({ [name]: 'c', $db: 'admin' })).code !== 13) answered.push(name);
  }
  assert.deepEqual(
    answered.filter((name) => !OPEN_COMMANDS.includes(name)),
    [],
  );
  assert.ok(answered.includes('hello'));
});

test('before login, every opcode is refused', async (t) => {
  const { root, raw } = await startWithRoot(t);
  const collection = root.db('test').collection('c');
  const documents = [{ _id: 1 }, { _id: 2 }, { _id: 3 }];
  await collection.insertMany(documents);
  const cursor = collection.find().batchSize(1);
  await cursor.hasNext();
  const client = await raw();
  const lastError = op.query('test.$cmd', { getLastError: 1 });
  for (const frames of [
    [op.query('test.c', {})],
    [op.query('test.c', { $query: {}, $explain: true })],
    [op.query('test.$cmd', { $query: { count: 'c' } })],
    [op.killCursors(cursor.id.toBigInt()), op.getMore('test.c', 1, cursor.id.toBigInt())],
    [op.insert('test.c', [{}]), lastError],
    [op.update('test.c', {}, { a: 1 }), lastError],
    [op.delete('test.c', {}), lastError],
    [op.compressed(op.query('test.c', {}), 2, deflateSync)],
  ]) {
    assert.equal((await client.ask(...frames)).documents[0].code, 13);
  }
  assert.deepEqual(await cursor.toArray(), documents);
  assert.deepEqual(await collection.find().toArray(), documents);
});

test('read may not write, by any route', async (t) => {
  const { root, addUser } = await startWithRoot(t);
  await root.db('shop').collection('c').insertOne({ _id: 1 });
  const reader = await addUser('ann', 'shop', ['read']);
  const update = { update: 'c', updates: [{ q: {}, u: { a: 1 } }] };
  await assertAllRefused(reader.db('shop'), [
    { insert: 'c', documents: [{}] },
    update,
    { explain: update },
    { delete: 'c', deletes: [{ q: {}, limit: 0 }] },
    { findAndModify: 'c', remove: true },
    { create: 'd' },
    { create: 'v', viewOn: 'c', pipeline: [] },
    { createIndexes: 'c', indexes: [{ key: { a: 1 }, name: 'a' }] },
    { dropIndexes: 'c', index: '*' },
    { collMod: 'c', validator: {} },
    { compact: 'c' },
    { drop: 'c' },
    { dropDatabase: 1 },
    aggregate('c', { $out: 'd' }),
    aggregate('c', { $merge: 'd' }),
  ]);
  await assertAllRefused(reader.db('admin'), [
    { renameCollection: 'shop.c', to: 'shop.d' },
    bulkInsert('shop.c'),
  ]);
  assert.deepEqual(await reader.db('shop').collection('c').find().toArray(), [{ _id: 1 }]);
  assert.equal((await reader.db('shop').listCollections().toArray()).length, 1);
});

test('readWrite stays inside its database, and is no administrator', async (t) => {
  const { root, addUser } = await startWithRoot(t);
  for (const name of ['shop', 'bank']) await root.db(name).collection('c').insertOne({ _id: name });
  const writer = await addUser('ann', 'shop', ['readWrite']);
  await assertAllRefused(writer.db('bank'), [
    { find: 'c' },
    { explain: { find: 'c' } },
    { listCollections: 1 },
  ]);
  await assertAllRefused(writer.db('shop'), [
    aggregate('c', { $out: { db: 'bank', coll: 'c' } }),
    aggregate('c', { $merge: { into: { db: 'bank', coll: 'c' } } }),
    { createUser: 'eve', pwd: 'x', roles: [] },
    { grantRolesToUser: 'ann', roles: [{ role: 'root', db: 'admin' }] },
    { usersInfo: 1 },
    { usersInfo: 'ann', showCredentials: true },
    { usersInfo: 'ann', filter: { 'credentials.SCRAM-SHA-1.storedKey': /^A/ } },
  ]);
  await assertAllRefused(writer.db('admin'), [
    { renameCollection: 'bank.c', to: 'shop.d' },
    { renameCollection: 'shop.c', to: 'bank.d' },
    bulkInsert('bank.c'),
    bulkInsert('admin.system.users'),
    { killAllSessions: [] },
    { currentOp: 1 },
    aggregate(1, { $currentOp: { allUsers: true } }),
    { killOp: 1, op: 1 },
    { fsync: 1 },
    { getLog: 'global' },
    { markLoaded: 1 },
  ]);
  for (const command of [
    aggregate('c', lookup({ db: 'bank', coll: 'c' })),
    aggregate('c', { $unionWith: { db: 'bank', coll: 'c' } }),
    { explain: { find: 'c', $db: 'bank' } },
  ]) {
    const reply = await writer
      .db('shop')
      .command(command)
      .catch(() => ({}));
    assert.doesNotMatch(inspect(reply, { depth: null }), /_id: 'bank'|bank\.c/);
  }
  assert.deepEqual(
    (await writer.db().admin().listDatabases()).databases.map(({ name }) => name),
    ['shop'],
  );
  await writer.db('shop').renameCollection('c', 'd');
});

test('readWrite on admin cannot reach the users, by any route', async (t) => {
  const { root, addUser } = await startWithRoot(t);
  const users = 'system.users';
  await root.db('admin').collection('c').insertOne({});
  const admin = (await addUser('ann', 'admin', ['readWrite'])).db('admin');
  const graph = {
    from: users,
    startWith: 'root',
    connectFromField: 'x',
    connectToField: 'user',
    as: 'found',
  };
  await assertAllRefused(admin, [
    { find: users },
    { count: users },
    { distinct: users, key: 'credentials' },
    { explain: { find: users } },
    { insert: users, documents: [{}] },
    { update: users, updates: [{ q: {}, u: { $set: { roles: [] } } }] },
    { delete: users, deletes: [{ q: {}, limit: 0 }] },
    { findAndModify: users, remove: true },
    { createIndexes: users, indexes: [{ key: { credentials: 1 }, name: 'leak', unique: true }] },
    { collMod: users, validator: { never: 1 } },
    { drop: users },
    aggregate(users),
    aggregate('c', lookup(users)),
    aggregate('c', lookup('c', { pipeline: [{ $unionWith: users }] })),
    aggregate('c', { $facet: { inner: [lookup(users)] } }),
    aggregate('c', { $graphLookup: graph }),
  ]);
  for (const forbiddenToAll of [
    { renameCollection: `admin.${users}`, to: 'admin.d' },
    { renameCollection: 'admin.c', to: `admin.${users}`, dropTarget: true },
    { dropDatabase: 1 },
    aggregate('c', { $out: users }),
    aggregate('c', { $merge: users }),
  ]) {
    assert.notEqual(await codeOf(admin, forbiddenToAll), undefined, inspect(forbiddenToAll));
  }
  for (const view of [
    { create: 'v1', viewOn: users },
    { create: 'v2', viewOn: 'c', pipeline: [lookup(users)] },
  ]) {
    assert.equal(
      (await codeOf(admin, view)) ?? (await codeOf(admin, { find: view.create })),
      13,
      inspect(view),
    );
  }
  assert.equal((await root.db('admin').command({ usersInfo: 1 })).users.length, 2);
});

test('a cursor belongs to the user who opened it', async (t) => {
  const { root, addUser } = await startWithRoot(t);
  await root
    .db('shop')
    .collection('c')
    .insertMany([{ _id: 1 }, { _id: 2 }, { _id: 3 }]);
  const [ann, bob] = [await addUser('ann', 'shop', ['read']), await addUser('bob', 'shop', ['read'])];
  const cursor = ann.db('shop').collection('c').find().batchSize(1);
  await cursor.hasNext();
  await assertAllRefused(bob.db('shop'), [{ getMore: cursor.id, collection: 'c' }]);
  await codeOf(bob.db('shop'), { killCursors: 'c', cursors: [cursor.id] });
  for (const name of ['killSessions', 'endSessions'])
    await codeOf(bob.db('admin'), { [name]: [cursor.session.id] });
  assert.equal((await cursor.toArray()).length, 3);
});

test('a cursor stops when its user loses the role, and logout ends all access', async (t) => {
  const { root, addUser } = await startWithRoot(t);
  await root.db('shop').collection('c').insertMany([{}, {}, {}]);
  const cursor = (await addUser('ann', 'shop', ['read'])).db('shop').collection('c').find().batchSize(1);
  await cursor.next();
  await root.db('shop').command({ updateUser: 'ann', roles: [] });
  await assert.rejects(cursor.next(), { code: 13 });
  await root.db('admin').command({ logout: 1 });
  await assertAllRefused(root.db('shop'), [{ find: 'c' }]);
});
