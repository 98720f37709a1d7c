import assert from 'node:assert/strict';
import { test } from 'node:test';
import { numbered, withDatabase } from '../../support/database.ts';

const aggregate = (pipeline) => ({ aggregate: 'c', pipeline, cursor: {} });
const paired = (count) => numbered(count, (number) => ({ pair: number >> 1 }));

test('$lookup finds the same by index, by table and through a view', () =>
  withDatabase(async (db) => {
    await db.run({ insert: 'c', documents: paired(20) });
    await db.run({ create: 'view', viewOn: 'c', pipeline: [] });
    const join = (from) =>
      db.all(
        aggregate([
          { $lookup: { from, localField: '_id', foreignField: 'pair', as: 'r' } },
          { $project: { r: '$r._id' } },
        ]),
      );
    const expected = paired(20).map(({ _id }) => ({ _id, r: _id < 10 ? [2 * _id, 2 * _id + 1] : [] }));
    assert.deepEqual(await join('c'), expected);
    assert.deepEqual(await join('view'), expected);
    await db.run({ createIndexes: 'c', indexes: [{ key: { pair: 1 }, name: 'pair' }] });
    assert.deepEqual(await join('c'), expected);
  }));

test('$merge names the key that it failed on, and still writes the other documents', () =>
  withDatabase(async (db) => {
    await db.run({ insert: 'c', documents: paired(3) });
    await db.run({ insert: 'target', documents: [{ _id: 1 }] });
    const { code, keyValue } = await db.try(aggregate([{ $merge: { into: 'target', whenMatched: 'fail' } }]));
    assert.deepEqual([code, keyValue], [11000, { _id: 1 }]);
    assert.deepEqual(await db.all({ find: 'target', sort: { _id: 1 } }), paired(3).with(1, { _id: 1 }));
  }));

test('$out can make a time series', () =>
  withDatabase(async (db) => {
    await db.run({ insert: 'c', documents: [{ _id: 1, at: new Date(0) }] });
    await db.run(aggregate([{ $out: { db: 'test', coll: 'series', timeseries: { timeField: 'at' } } }]));
    const [{ options }] = await db.all({ listCollections: 1, filter: { name: 'series' } });
    assert.equal(options.timeseries.timeField, 'at');
    assert.deepEqual(await db.all({ find: 'series' }), [{ _id: 1, at: new Date(0) }]);
  }));
