import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ObjectId, Timestamp } from 'bson';
import { doc } from '../../../proxy/bson/builder.ts';
import { Binary } from '../../../proxy/bson/value.ts';
import { bson } from '../../support/bson.ts';
import { numbered, TINY_CACHE, withDatabase } from '../../support/database.ts';

test('insert puts _id first, makes one where there is none, and fills an empty timestamp', () =>
  withDatabase(async (db) => {
    await db.insert([{ a: 1, _id: null }, { at: new Timestamp({ t: 0, i: 0 }) }, {}]);
    const [first, second, third] = await db.find();
    assert.deepEqual(Object.entries(first), [
      ['_id', null],
      ['a', 1],
    ]);
    assert.ok(second._id instanceof ObjectId && !second._id.equals(third._id));
    assert.equal(second.at.t, Math.floor(db.clock.wallTime() / 1000));
  }));

test('insert refuses what cannot be stored', () =>
  withDatabase(async (db) => {
    const nested = (levels) => (levels === 1 ? {} : { a: nested(levels - 1) });
    const codeOf = (document) => db.codeOf({ insert: 'c', documents: [document] });
    assert.deepEqual(
      [await codeOf({ _id: [1] }), await codeOf({ _id: /a/ }), await codeOf({ _id: { $a: 1 } })],
      [53, 53, 52],
    );
    assert.deepEqual([await codeOf(nested(180)), await codeOf(nested(181))], [undefined, 15]);
    const sized = (_id, bytes) =>
      doc({ insert: 'c', documents: [doc({ _id, b: new Binary(0, Buffer.alloc(bytes - 22)) })] });
    assert.deepEqual(
      [await db.codeOf(sized(1, 2 ** 24)), await db.codeOf(sized(2, 2 ** 24 + 1))],
      [undefined, 10334],
    );
    assert.equal(
      await db.codeOf({ update: 'c', updates: [{ q: { _id: 1 }, u: { $set: { c: 1 } } }] }),
      17419,
    );
  }));

test('an ordered batch stops at its first error, and an unordered one goes on', () =>
  withDatabase(async (db) => {
    const documents = [{ _id: 1 }, { _id: 1 }, { _id: 2 }, { _id: 2 }];
    const ordered = await db.try({ insert: 'c', documents });
    assert.equal(ordered.n, 1);
    assert.deepEqual(ordered.writeErrors, [
      {
        index: 1,
        code: 11000,
        errmsg: 'E11000 duplicate key error collection: test.c index: _id_ dup key: { _id: 1 }',
        keyPattern: { _id: 1 },
        keyValue: { _id: 1 },
      },
    ]);
    const unordered = await db.try({ insert: 'c', documents, ordered: false });
    assert.deepEqual([unordered.n, unordered.writeErrors.map(({ index }) => index)], [1, [0, 1, 3]]);
  }));

test('a malformed statement fails the whole batch before anything is written', () =>
  withDatabase(async (db) => {
    const good = { q: {}, u: { a: 1 }, upsert: true };
    assert.equal(await db.codeOf({ update: 'c', updates: [good, { ...good, typo: 1 }] }), 40415);
    assert.equal(await db.codeOf({ update: 'c', updates: [good, { u: {} }] }), 40414);
    assert.equal(await db.codeOf({ update: 'c', updates: [] }), 16);
    assert.deepEqual(await db.find(), []);
  }));

test('update counts matches, changes and upserts apart', () =>
  withDatabase(async (db) => {
    await db.insert(numbered(3, (a) => ({ a })));
    const updates = [
      { q: {}, u: { $max: { a: 1 } }, multi: true },
      { q: { _id: 7, b: 2 }, u: { $set: { a: 0 } }, upsert: true },
      { q: { _id: 8 }, u: { $set: { a: 0 } } },
    ];
    assert.deepEqual(await db.run({ update: 'c', updates }), {
      n: 4,
      upserted: [{ index: 1, _id: 7 }],
      nModified: 1,
      ok: 1,
    });
    assert.deepEqual(await db.find({ _id: 7 }), [{ _id: 7, b: 2, a: 0 }]);
  }));

test('an update that moves documents ahead in the index it scans changes each once', () =>
  withDatabase(async (db) => {
    await db.createIndex({ a: 1 });
    await db.insert(numbered(50, (a) => ({ a })));
    const { nModified } = await db.run({
      update: 'c',
      updates: [{ q: { a: { $gte: 0 } }, u: { $inc: { a: 10 } }, multi: true }],
    });
    assert.deepEqual([nModified, (await db.find({ _id: 0 }))[0].a], [50, 10]);
  }));

test('findAndModify gives the old or the new document, projected', () =>
  withDatabase(async (db) => {
    await db.insert(numbered(3, (a) => ({ a })));
    const modify = async (options) => {
      const { lastErrorObject, value } = await db.run({ findAndModify: 'c', ...options });
      return [lastErrorObject, value];
    };
    const update = { $inc: { a: 10 } };
    assert.deepEqual(await modify({ sort: { a: -1 }, update }), [
      { n: 1, updatedExisting: true },
      { _id: 2, a: 2 },
    ]);
    assert.deepEqual(
      await modify({ query: { _id: 5 }, update, upsert: true, new: true, fields: { _id: 0 } }),
      [{ n: 1, updatedExisting: false, upserted: 5 }, { a: 10 }],
    );
    assert.deepEqual(await modify({ query: { a: 1 }, remove: true }), [{ n: 1 }, { _id: 1, a: 1 }]);
    assert.deepEqual(await modify({ query: { a: 1 }, remove: true }), [{ n: 0 }, null]);
  }));

test('concurrent clients lose no increment, upsert one document and claim each job once', () =>
  withDatabase(
    async (db) => {
      await db.insert(
        numbered(200, (n) => ({ rank: -n, isFree: true, pad: 'p'.repeat(500) })),
        'jobs',
      );
      await db.insert(numbered(400, () => ({ pad: 'p'.repeat(500) })));
      const work = async () => {
        const claimed = [];
        for (let round = 0; round < 10; round++) {
          await db.run({
            update: 'c',
            updates: [{ q: { _id: 1000 + round }, u: { $inc: { n: 1 } }, upsert: true }],
          });
          const claim = {
            findAndModify: 'jobs',
            query: { isFree: true },
            sort: { rank: 1 },
            update: { $set: { isFree: false } },
          };
          claimed.push((await db.run(claim)).value._id);
        }
        return claimed;
      };
      const claimed = (await Promise.all([work(), work(), work(), work()])).flat();
      assert.deepEqual(
        claimed.sort(),
        numbered(40).map(({ _id }) => 160 + _id),
      );
      assert.deepEqual(
        (await db.find({ n: { $exists: true } })).map(({ n }) => n),
        Array(10).fill(4),
      );
    },
    { settings: TINY_CACHE },
  ));

for (const writeConcern of [{ j: true }, { fsync: true }, { w: 'majority' }]) {
  test(`a write with ${JSON.stringify(writeConcern)} survives a power cut right after its reply`, () =>
    withDatabase(async (db) => {
      for (let _id = 0; _id < 5; _id++) {
        await db.run({ insert: 'c', documents: [{ _id }], writeConcern });
        await db.cutPowerAndRestart();
      }
      assert.deepEqual(await db.ids(), [0, 1, 2, 3, 4]);
    }));
}

test('a read or write that finds its pages in the cache makes no promise', () =>
  withDatabase(async (db) => {
    await db.insert([{ _id: 1 }]);
    for (const command of [
      { find: 'c', filter: { _id: 1 } },
      { update: 'c', updates: [{ q: { _id: 1 }, u: { a: 1 } }] },
    ]) {
      assert.equal(
        db.database.execute({ database: 'test', body: bson(command) }, { id: 1 }) instanceof Promise,
        false,
      );
    }
  }));

test('bulkWrite reports each write across collections', () =>
  withDatabase(async (db) => {
    const ops = [
      { insert: 0, document: { _id: 1 } },
      { insert: 0, document: { _id: 1 } },
      { update: 1, filter: { _id: 2 }, updateMods: { a: 1 }, upsert: true },
      { delete: 0, filter: {} },
    ];
    const nsInfo = [{ ns: 'test.c' }, { ns: 'other.d' }];
    const { cursor, ...totals } = await db.run({ bulkWrite: 1, ops, nsInfo, ordered: false, $db: 'admin' });
    assert.deepEqual(totals, {
      nErrors: 1,
      nInserted: 1,
      nMatched: 0,
      nModified: 0,
      nUpserted: 1,
      nDeleted: 1,
      ok: 1,
    });
    assert.deepEqual(
      cursor.firstBatch.map(({ idx, code }) => [idx, code]),
      [
        [0, undefined],
        [1, 11000],
        [2, undefined],
        [3, undefined],
      ],
    );
  }));
