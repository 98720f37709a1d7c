import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON } from 'bson';
import { validateDatabase } from '../../../proxy/catalog/validate.ts';
import { sleep } from '../../../storage/platform/clock.ts';
import { createIndexes, numbered, TINY_CACHE, withDatabase } from '../../support/database.ts';
import { commit, readAll } from '../../support/store.ts';

const CASE_BLIND = { locale: 'en', strength: 2 };

const uniqueCases = [
  {
    name: 'numbers of different types',
    key: { a: 1 },
    first: { a: 1 },
    second: { a: new BSON.Double(1) },
    code: 11000,
  },
  { name: 'null and missing', key: { a: 1 }, first: { a: null }, second: {}, code: 11000 },
  { name: 'two missing in a sparse index', key: { a: 1 }, options: { sparse: true }, first: {}, second: {} },
  { name: 'an element and a scalar', key: { a: 1 }, first: { a: [1, 2] }, second: { a: 2 }, code: 11000 },
  { name: 'repeats inside one document', key: { a: 1 }, first: { a: [1, 1] }, second: { a: [2, 2] } },
  {
    name: 'pairs from different elements',
    key: { 'a.x': 1, 'a.y': 1 },
    first: {
      a: [
        { x: 1, y: 1 },
        { x: 2, y: 2 },
      ],
    },
    second: { a: [{ x: 1, y: 2 }] },
  },
  {
    name: 'a compound key with one shared element',
    key: { s: 1, 'a.x': -1 },
    first: { s: 1, a: [{ x: 1 }, { x: 2 }] },
    second: { s: 1, a: [{ x: 3 }, { x: 2 }] },
    code: 11000,
  },
  {
    name: 'parallel arrays',
    key: { a: 1, b: 1 },
    first: { a: [1], b: 1 },
    second: { a: [2], b: [2] },
    code: 171,
  },
  {
    name: 'too many pairs of a picked array and the one around it',
    key: { 'r.0.a': 1, 'r.n': 1 },
    first: { r: [{ a: [1, 2], n: 1 }, { n: 2 }] },
    second: { r: [{ a: ['x'.repeat(100_000)] }, ...new Array(5000).fill(null)] },
    code: 171,
  },
  {
    name: 'a small picked array in a large document',
    key: { 'r.0.a': 1, 'r.n': 1 },
    first: { r: [{ a: [1, 2], n: 1 }, { n: 2 }] },
    second: { r: [{ a: [3] }, ...new Array(500).fill({ n: 3 })], other: 'x'.repeat(100_000) },
  },
  {
    name: 'a picked array of many small documents',
    key: { 'r.0.a.x': 1, 'r.n': 1 },
    first: { r: [{ a: [{ x: 1 }], n: 1 }] },
    second: { r: [{ a: new Array(300).fill({ x: 3 }) }, ...new Array(250).fill({ n: 3 })] },
  },
  {
    name: 'a picked array and another in the same element',
    key: { 'r.0.a': 1, 'r.b': 1 },
    first: { r: [{ a: [1, 2], b: 1 }] },
    second: { r: [{ a: [3], b: [3] }] },
    code: 171,
  },
  {
    name: 'documents outside a partial index',
    key: { a: 1 },
    options: { partialFilterExpression: { b: 1 } },
    first: { a: 1, b: 1 },
    second: { a: 1 },
  },
  {
    name: 'strings that a collation equates',
    key: { a: 1 },
    options: { collation: CASE_BLIND },
    first: { a: 'oak' },
    second: { a: 'OAK' },
    code: 11000,
  },
  {
    name: 'strings that a collation tells apart',
    key: { a: 1 },
    options: { collation: CASE_BLIND },
    first: { a: 'oak' },
    second: { a: 'óak' },
  },
];

for (const { name, key, options, first, second, code } of uniqueCases) {
  test(`a unique index judges ${name} alike on insert, update and build`, () =>
    withDatabase(async (db) => {
      const create = createIndexes(key, { unique: true, ...options });
      await db.run(create);
      await db.insert([{ _id: 1, ...first }]);
      assert.equal(await db.codeOf({ insert: 'c', documents: [{ _id: 2, ...second }] }), code);
      await db.run({ update: 'c', updates: [{ q: { _id: 2 }, u: { a: 'other' }, upsert: true }] });
      const replace = { update: 'c', updates: [{ q: { _id: 2 }, u: second }] };
      assert.equal(await db.codeOf(replace), code);
      await db.run({ dropIndexes: 'c', index: '*' });
      await db.run(replace);
      assert.equal(await db.codeOf(create), code);
      assert.equal(
        db.store.trees().filter(({ kind }) => kind === 'index').length,
        code === undefined ? 2 : 1,
      );
    }));
}

test('a write is one journal record, and touches no index whose keys stay the same', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    await db.createIndex({ b: 1 });
    await db.insert([{ _id: 1, a: [1, 2, 3], b: 1 }]);
    const commits = [];
    const { commit: realCommit } = db.store;
    db.store.commit = (changes, options) => {
      commits.push(changes.map(({ type, tree }) => `${type} ${db.database.describeTree(tree.id)}`));
      realCommit.call(db.store, changes, options);
    };
    await db.run({ update: 'c', updates: [{ q: { _id: 1 }, u: { $set: { 'a.0': 4, other: 1 } } }] });
    assert.deepEqual(commits, [['put test.c', 'remove test.c index a_1', 'put test.c index a_1']]);
  }));

test('the multikey flag survives a power cut with the write that set it', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    await db.run({ insert: 'c', documents: [{ _id: 1, a: [1, 9] }], writeConcern: { j: true } });
    await db.cutPowerAndRestart();
    assert.deepEqual(await db.ids({ a: { $gt: 4, $lt: 6 } }), [1]);
  }));

test('a build stays right while others insert, update and delete', () =>
  withDatabase(
    async (db) => {
      await db.insert(numbered(2400, (n) => ({ a: (n * 37) % 1500, pad: 'p'.repeat(100) })));
      let isBuilt = false;
      let writeCount = 0;
      const write = async () => {
        while (!isBuilt) {
          const _id = db.random.below(2600);
          const a = db.random.below(5) === 0 ? [_id, -_id] : db.random.below(1500);
          if (++writeCount % 5 === 0) await db.run({ delete: 'c', deletes: [{ q: { _id }, limit: 1 }] });
          else await db.run({ update: 'c', updates: [{ q: { _id }, u: { $set: { a } }, upsert: true }] });
          await db.clock.nextTurn();
        }
      };
      const builds = Promise.all([db.createIndex({ a: 1 }), db.createIndex({ a: 1 })]).finally(() => {
        isBuilt = true;
      });
      const [[first, second]] = await Promise.all([builds, write(), write()]);
      assert.ok(writeCount > 50, `only ${writeCount} writes ran during the build`);
      assert.deepEqual([first.numIndexesAfter, second.note], [2, 'all indexes already exist']);
    },
    { settings: TINY_CACHE },
  ));

/** Starts a build and returns at its first pause. */
async function startBuild(db, options = {}) {
  await db.insert(numbered(3000, (n) => ({ a: n })));
  return { build: db.try(createIndexes({ a: 1 }, options)) };
}

test('a duplicate written during a unique build stands, and the build fails', () =>
  withDatabase(async (db) => {
    const { build } = await startBuild(db, { unique: true });
    await db.insert([{ _id: 'twin', a: 0 }]);
    assert.equal((await build).code, 11000);
    assert.deepEqual(await db.ids({ a: 0 }), [0, 'twin']);
  }));

test('dropping the collection aborts its build and leaves no tree', () =>
  withDatabase(async (db) => {
    const { build } = await startBuild(db);
    await db.run({ drop: 'c' });
    assert.equal((await build).codeName, 'IndexBuildAborted');
    assert.deepEqual(
      db.store.trees().filter(({ kind }) => kind !== 'metadata'),
      [],
    );
  }));

test('a build that a power cut ends is cleaned up at the next start', () =>
  withDatabase(async (db) => {
    await startBuild(db);
    await db.store.sync();
    const indexTrees = () => db.store.trees().filter(({ kind }) => kind === 'index').length;
    assert.equal(indexTrees(), 2);
    await db.cutPowerAndRestart();
    assert.equal(indexTrees(), 1);
    assert.equal((await db.all({ listIndexes: 'c' })).length, 1);
  }));

test('a TTL index deletes what has expired, within its partial filter', () =>
  withDatabase(async (db) => {
    await db.createIndex({ at: 1 }, { expireAfterSeconds: 100, partialFilterExpression: { kept: false } });
    const ago = (seconds) => new Date(db.clock.wallTime() - seconds * 1000);
    const times = [ago(50), ago(0), [ago(0), ago(50)], 'never', ago(500)];
    await db.insert(times.map((at, _id) => ({ _id, at, kept: _id === 4 })));
    await sleep(db.clock, 62_000);
    assert.deepEqual(await db.ids(), [1, 3, 4]);
  }));

test('a collated index made by another version of ICU is rebuilt at the next start', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 }, { collation: CASE_BLIND });
    await db.insert([{ _id: 1, a: 'oak' }]);
    const [[key, value]] = await readAll(db.store, db.store.catalog);
    const entry = BSON.deserialize(value);
    entry.indexes[1].icu = '1.0';
    const tree = db.store.tree(entry.indexes[1].tree);
    const [[indexKey]] = await readAll(db.store, tree);
    await commit(db.store, [
      { type: 'put', tree: db.store.catalog, key, value: BSON.serialize(entry) },
      { type: 'remove', tree, key: indexKey },
    ]);
    await db.restart();
    assert.deepEqual(await db.ids({ a: 'OAK' }, { collation: CASE_BLIND, hint: 'a_1' }), [1]);
  }));

test('validation finds missing and stray entries, and reIndex mends them', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    await db.insert(numbered(3, (a) => ({ a })));
    const tree = db.store.trees().find(({ id }) => db.database.describeTree(id) === 'test.c index a_1');
    const [[key, value]] = await readAll(db.store, tree);
    const stray = Buffer.concat([key.subarray(0, -1), Buffer.of(2)]);
    await commit(db.store, [
      { type: 'remove', tree, key },
      { type: 'put', tree, key: stray, value },
    ]);
    assert.deepEqual(await validateDatabase(db.store, db.clock), [
      'test.c: index a_1 lacks an entry for record 1',
      'test.c: index a_1 has a stray entry for record 2',
    ]);
    assert.equal((await db.run({ validate: 'c' })).valid, false);
    await db.run({ reIndex: 'c' });
    assert.equal((await db.run({ validate: 'c', full: true })).valid, true);
  }));

test('a document whose keys would multiply past the limits is refused', () =>
  withDatabase(async (db) => {
    const long = 'x'.repeat(2 ** 20);
    const count = (length) => Array.from({ length }, (_, number) => number);
    const codeOf = (document) => db.codeOf({ insert: 'c', documents: [document] });
    for (const other of ['a', 'b', 'c', 'd', 'e']) await db.createIndex({ big: 1, list: 1, [other]: 1 });
    assert.equal(await codeOf({ big: long, list: count(90_000) }), 201);
    assert.equal(await codeOf({ big: long, list: count(15) }), 201);
    const batch = [{ list: [1] }, { big: long, list: count(15) }];
    assert.equal(await db.codeOf({ insert: 'c', documents: batch }), 201);
    await db.run({ delete: 'c', deletes: [{ q: {}, limit: 1 }] });
    assert.equal(await codeOf({ list: count(100_001) }), 201);
    await db.createIndex({ '$**': 1 });
    assert.equal(await codeOf({ [long]: { ...count(90_000) } }), 201);
    assert.deepEqual(await db.find(), []);
  }));

const refusals = [
  { spec: { key: { a: 1 }, name: 'other' }, code: 85 },
  { spec: { key: { a: 1 }, name: 'a_1', expireAfterSeconds: 1 }, code: 85 },
  { spec: { key: { b: 1 }, name: 'a_1' }, code: 86 },
  { spec: { key: { a: 1 }, name: 'a_1', unique: true }, code: 86 },
  { spec: { key: { b: 'text' }, name: 'b' }, code: 67 },
  { spec: { key: { b: 0 }, name: 'b' }, code: 67 },
  { spec: { key: { b: 1 }, name: 'b', partialFilterExpression: { b: { $ne: 1 } } }, code: 67 },
  { spec: { key: { b: 1 }, name: 'b', unknown: 1 }, code: 197 },
  { spec: { key: { b: 1 } }, code: 9 },
];

test('createIndexes refuses conflicts and bad specifications, and then creates none of its batch', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    for (const { spec, code } of refusals) {
      const indexes = [{ key: { z: 1 }, name: 'z' }, spec];
      assert.equal(await db.codeOf({ createIndexes: 'c', indexes }), code, JSON.stringify(spec));
    }
    assert.deepEqual(
      (await db.all({ listIndexes: 'c' })).map(({ name }) => name),
      ['_id_', 'a_1'],
    );
    assert.equal(await db.codeOf({ dropIndexes: 'c', index: '_id_' }), 72);
    assert.equal(await db.codeOf({ dropIndexes: 'c', index: ['a_1', 'absent'] }), 27);
    assert.equal((await db.run({ dropIndexes: 'c', index: { a: 1 } })).nIndexesWas, 2);
  }));

for (const [change, expected] of [
  [{ dropIndexes: 'c', index: 'a_1' }, []],
  [{ collMod: 'c', index: { name: 'a_1', hidden: true } }, [true]],
]) {
  test(`reIndex does not undo a ${Object.keys(change)[0]} that ran meanwhile`, () =>
    withDatabase(async (db) => {
      await db.createIndex({ a: 1 });
      await db.insert(numbered(3000, (a) => ({ a })));
      const rebuilding = db.codeOf({ reIndex: 'c' });
      await db.run(change);
      assert.equal(await rebuilding, 276);
      const [, ...secondary] = await db.all({ listIndexes: 'c' });
      assert.deepEqual(
        secondary.map(({ hidden }) => hidden),
        expected,
      );
    }));
}
