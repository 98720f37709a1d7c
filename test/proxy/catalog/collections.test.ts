import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON } from 'bson';
import { sleep } from '../../../storage/platform/clock.ts';
import { numbered, withDatabase } from '../../support/database.ts';
import { commit } from '../../support/store.ts';

async function names(db, $db = 'test') {
  return (await db.all({ listCollections: 1, nameOnly: true, $db })).map(({ name }) => name).sort();
}

test('collections, views, options and indexes come back after a power cut', () =>
  withDatabase(async (db) => {
    await db.run({ create: 'c', validator: { a: { $gt: 0 } }, collation: { locale: 'en', strength: 2 } });
    await db.run({ create: 'log', capped: true, size: 4096, max: 3 });
    await db.run({ create: 'v', viewOn: 'log', pipeline: [{ $match: { a: 1 } }] });
    await db.createIndex({ a: -1 }, { unique: true, expireAfterSeconds: 5 });
    await db.insert([{ _id: 'x', a: 1 }]);
    await db.run({ collMod: 'c', index: { name: 'a_-1', hidden: true }, writeConcern: { j: true } });
    const describe = async () => [
      (await db.all({ listCollections: 1 })).sort((left, right) => left.name.localeCompare(right.name)),
      await db.all({ listIndexes: 'c' }),
    ];
    const before = await describe();
    await db.cutPowerAndRestart();
    assert.deepEqual(await describe(), before);
    assert.equal(before[1][1].hidden, true);
    await db.insert([{ _id: 'y', a: 2 }]);
    assert.deepEqual(await db.ids(), ['x', 'y']);
    assert.deepEqual(await db.ids({ _id: 'X' }), ['x']);
    assert.equal(await db.codeOf({ insert: 'c', documents: [{ _id: 'Y', a: 3 }] }), 11000);
  }));

test('a catalog entry of a newer format is refused', () =>
  withDatabase(
    async (db) => {
      const value = BSON.serialize({ v: 2 });
      await commit(db.store, [{ type: 'put', tree: db.store.catalog, key: Buffer.from('test.c'), value }]);
      await assert.rejects(db.restart(), /test\.c was written by a newer version/);
    },
    { isDamaged: true },
  ));

test('names that look like paths stay names, and bad ones are refused', () =>
  withDatabase(async (db) => {
    await db.insert([{}], 'a/../../etc/passwd');
    assert.deepEqual(await names(db), ['a/../../etc/passwd']);
    assert.ok(db.store.trees().every(({ fileName }) => !/passwd|\//.test(fileName)));
    for (const [$db, name] of [
      ['..', 'c'],
      ['a/b', 'c'],
      ['test', ''],
      ['test', 'a\0b'],
      ['test', 'system.x'],
      ['test', 'c'.repeat(255)],
    ]) {
      assert.equal(await db.codeOf({ insert: name, documents: [{}], $db }), 73);
    }
    assert.equal(await db.codeOf({ create: 'c', $db: 'TEST' }), 13297);
  }));

test('renameCollection moves documents and indexes, across databases too', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    await db.insert([{ _id: 1 }]);
    await db.run({ insert: 'd', documents: [{ _id: 2 }], $db: 'other' });
    const rename = { renameCollection: 'test.c', to: 'other.d', $db: 'admin' };
    assert.equal(await db.codeOf(rename), 48);
    await db.run({ ...rename, dropTarget: true });
    await db.restart();
    assert.deepEqual(await db.all({ find: 'd', hint: 'a_1', $db: 'other' }), [{ _id: 1 }]);
    assert.deepEqual((await db.run({ listDatabases: 1, nameOnly: true, $db: 'admin' })).databases, [
      { name: 'admin' },
      { name: 'other' },
    ]);
    await db.run({ dropDatabase: 1, $db: 'other' });
    assert.deepEqual(
      db.store.trees().filter(({ kind }) => kind !== 'metadata'),
      [],
    );
  }));

test('a capped collection drops its oldest documents, by count and by size', () =>
  withDatabase(async (db) => {
    await db.run({ create: 'c', capped: true, size: 1000, max: 3 });
    await db.createIndex({ a: 1 });
    await db.insert(numbered(5));
    assert.deepEqual(await db.ids(), [2, 3, 4]);
    await db.insert([{ _id: 5, a: 'x'.repeat(960) }]);
    assert.deepEqual(await db.ids(), [4, 5]);
  }));

test('a time series needs its time, lets _id repeat, and expires old measurements', () =>
  withDatabase(async (db) => {
    await db.run({
      create: 'c',
      timeseries: { timeField: 'at', metaField: 'sensor' },
      expireAfterSeconds: 100,
    });
    const measure = (value, ageSeconds) => ({
      _id: 1,
      sensor: 'a',
      at: new Date(db.clock.wallTime() - ageSeconds * 1000),
      value,
    });
    await db.insert([measure(1, 90), measure(2, 0)]);
    assert.equal(await db.codeOf({ insert: 'c', documents: [{ at: 1 }] }), 2);
    assert.equal(await db.codeOf({ update: 'c', updates: [{ q: {}, u: { $unset: { at: 1 } } }] }), 2);
    await db.restart();
    assert.deepEqual(
      (await db.all({ listIndexes: 'c' })).map(({ name }) => name),
      ['sensor_1_at_1'],
    );
    assert.deepEqual(await db.ids({ _id: 1 }), [1, 1]);
    await sleep(db.clock, 62_000);
    assert.deepEqual(
      (await db.find({ sensor: 'a' })).map(({ value }) => value),
      [2],
    );
  }));

test("a document on which the validator's expression fails does not pass", () =>
  withDatabase(async (db) => {
    await db.run({ create: 'c', validator: { a: 1, $expr: { $size: '$list' } }, validationAction: 'warn' });
    await db.insert([{ _id: 1, a: 1 }]);
    await db.run({ collMod: 'c', validationAction: 'error', validationLevel: 'moderate' });
    await db.run({ update: 'c', updates: [{ q: {}, u: { $set: { b: 1 } } }] });
    const { writeErrors } = await db.try({ insert: 'c', documents: [{ a: 1 }, {}], ordered: false });
    assert.deepEqual(
      writeErrors.map(({ code }) => code),
      [121, 121],
    );
    assert.deepEqual(await db.find({}), [{ _id: 1, a: 1, b: 1 }]);
  }));

test("a validator's faulty constant waits for a document that reaches it", () =>
  withDatabase(async (db) => {
    await db.run({ create: 'c', validator: { $expr: { $or: ['$a', { $abs: 'text' }] } } });
    await db.insert([{ a: 1 }]);
    assert.equal(await db.codeOf({ insert: 'c', documents: [{ a: 0 }] }), 121);
  }));

test('a validator follows its level, its action and the bypass', () =>
  withDatabase(async (db) => {
    await db.run({ create: 'c', validator: { $jsonSchema: { required: ['a'] } } });
    const { writeErrors } = await db.try({ insert: 'c', documents: [{ _id: 1 }] });
    assert.deepEqual([writeErrors[0].code, writeErrors[0].errInfo.failingDocumentId], [121, 1]);
    await db.run({ insert: 'c', documents: [{ _id: 1 }, { _id: 2, a: 1 }], bypassDocumentValidation: true });
    const replace = (_id, b) => db.codeOf({ update: 'c', updates: [{ q: { _id }, u: { b } }] });
    assert.equal(await replace(1, 1), 121);
    await db.run({ collMod: 'c', validationLevel: 'moderate' });
    assert.deepEqual([await replace(1, 1), await replace(2, 1)], [undefined, 121]);
    await db.run({ collMod: 'c', validationAction: 'warn' });
    assert.equal(await replace(2, 1), undefined);
  }));

test('a view serves find, count, distinct and aggregate, and refuses writes and cycles', () =>
  withDatabase(async (db) => {
    await db.insert(
      numbered(6, (n) => ({ a: n % 3 })),
      'base',
    );
    await db.run({ create: 'upper', viewOn: 'base', pipeline: [{ $match: { _id: { $gte: 2 } } }] });
    await db.run({ create: 'c', viewOn: 'upper', pipeline: [{ $set: { a: { $add: ['$a', 10] } } }] });
    assert.deepEqual(
      await db.find({ a: { $gt: 10 } }, { sort: { _id: -1 }, skip: 1, projection: { _id: 0 } }),
      [{ a: 11 }, { a: 12 }],
    );
    assert.equal((await db.run({ count: 'c', query: { a: 12 } })).n, 2);
    assert.deepEqual((await db.run({ distinct: 'c', key: 'a' })).values, [10, 11, 12]);
    assert.deepEqual(await db.all({ aggregate: 'c', pipeline: [{ $count: 'n' }], cursor: {} }), [{ n: 4 }]);
    const lookup = { from: 'c', localField: '_id', foreignField: '_id', as: 'seen' };
    const joined = await db.all({ aggregate: 'base', pipeline: [{ $lookup: lookup }], cursor: {} });
    assert.deepEqual(
      joined.map(({ seen }) => seen.length),
      [0, 0, 1, 1, 1, 1],
    );
    assert.equal(await db.codeOf({ insert: 'c', documents: [{}] }), 166);
    assert.equal(await db.codeOf({ find: 'c', collation: { locale: 'fr' } }), 167);
    assert.equal(await db.codeOf({ collMod: 'upper', viewOn: 'c', pipeline: [] }), 5);
  }));

test('$out keeps the indexes of its target, and leaves the target alone when it fails', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 }, { unique: true });
    await db.insert([{ _id: 'old' }]);
    await db.insert(
      numbered(3, (n) => ({ a: n % 2 })),
      'source',
    );
    const treeCount = db.store.trees().length;
    const out = (limit) =>
      db.codeOf({
        aggregate: 'source',
        pipeline: [{ $limit: limit }, { $out: 'c' }],
        cursor: { batchSize: 0 },
      });
    assert.deepEqual([await out(3), await db.ids()], [11000, ['old']]);
    assert.deepEqual([await out(2), await db.ids({}, { hint: 'a_1' })], [undefined, [0, 1]]);
    assert.equal(db.store.trees().length, treeCount);
  }));

test('$out makes a time series, and refills only one with the same options', () =>
  withDatabase(async (db) => {
    await db.insert([{ at: new Date(0) }], 'source');
    const out = (coll, timeField) =>
      db.codeOf({
        aggregate: 'source',
        pipeline: [{ $out: { db: 'test', coll, timeseries: { timeField } } }],
        cursor: {},
      });
    assert.deepEqual(
      [await out('c', 'at'), await out('c', 'at'), await out('c', 'other'), await out('source', 'at')],
      [undefined, undefined, 7406103, 7268700],
    );
    const [{ type }] = await db.all({ listCollections: 1, filter: { name: 'c' } });
    assert.deepEqual([type, (await db.find()).length], ['timeseries', 1]);
  }));

test('a full disk refuses writes, while reads, deletes and drops still work', () =>
  withDatabase(
    async (db) => {
      await db.insert(numbered(5), 'other');
      db.disk.capacityBytes = 4 * 2 ** 20;
      let code;
      for (let _id = 0; code === undefined && _id < 1000; _id++) {
        code = await db.codeOf({
          insert: 'c',
          documents: [{ _id, pad: 'p'.repeat(20_000) }],
          writeConcern: { j: true },
        });
      }
      assert.equal(code, 14031);
      assert.deepEqual(await db.ids({ _id: 1 }), [1]);
      assert.equal((await db.run({ delete: 'other', deletes: [{ q: { _id: 1 }, limit: 1 }] })).n, 1);
      await db.run({ drop: 'c' });
    },
    { settings: { cacheBytes: 2 ** 18, journalSegmentBytes: 2 ** 17, journalLimitBytes: 2 ** 19 } },
  ));

test('a damaged block gives an error that names its file', () =>
  withDatabase(
    async (db) => {
      await db.insert(numbered(5));
      await db.restart();
      const { files, storageSize } = await db.run({ collStats: 'c' });
      db.disk.damage(files.collection, storageSize - 4096 + 40);
      for (let offset = 4096 + 40; offset < storageSize - 4096; offset += 4096)
        db.disk.damage(files.collection, offset);
      const reply = await db.try({ find: 'c' });
      assert.equal(reply.codeName, 'DataCorruptionDetected');
      assert.ok(reply.errmsg.includes(files.collection));
      assert.equal((await db.run({ validate: 'c' })).valid, false);
    },
    { isDamaged: true },
  ));
