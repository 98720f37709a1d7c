import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Long } from 'bson';
import { numbered, withDatabase } from '../../support/database.ts';

function stagesOf(stage) {
  const inputs = stage.inputStages ?? (stage.inputStage === undefined ? [] : [stage.inputStage]);
  return [stage.indexName ?? stage.stage, ...inputs.flatMap(stagesOf)];
}

async function explained(db, command) {
  const { queryPlanner, executionStats: stats } = await db.run({
    explain: command,
    verbosity: 'executionStats',
  });
  return [
    stagesOf(queryPlanner.winningPlan).join(' '),
    stats.nReturned,
    stats.totalKeysExamined,
    stats.totalDocsExamined,
  ];
}

const cases = [
  { name: 'looks up an _id', find: { filter: { _id: 7 } }, plan: ['IDHACK', 1, 1, 1] },
  { name: 'scans without an index', find: { filter: { z: 1 } }, plan: ['COLLSCAN', 0, 0, 100] },
  {
    name: 'uses an equality prefix and a range',
    find: { filter: { a: 3, b: { $gt: 2, $lte: 5 } } },
    plan: ['FETCH a_1_b_-1', 3, 3, 3],
  },
  {
    name: 'multiplies $in lists',
    find: { filter: { a: { $in: [1, 2] }, b: { $in: [3, 4, 40] } } },
    plan: ['FETCH a_1_b_-1', 4, 4, 4],
  },
  {
    name: 'sorts by the index',
    find: { sort: { a: 1, b: -1 }, limit: 5 },
    plan: ['LIMIT FETCH a_1_b_-1', 5, 5, 5],
  },
  {
    name: 'sorts backward past an equality',
    find: { filter: { a: 1 }, sort: { b: 1 }, limit: 2 },
    plan: ['LIMIT FETCH a_1_b_-1', 2, 2, 2],
  },
  {
    name: 'sorts in memory against the index',
    find: { filter: { a: { $lt: 2 } }, sort: { a: 1, b: 1 } },
    plan: ['SORT FETCH a_1_b_-1', 20, 20, 20],
  },
  {
    name: 'joins the branches of $or',
    find: { filter: { $or: [{ a: 0 }, { _id: { $lt: 12 } }] } },
    plan: ['FETCH OR a_1_b_-1 _id_', 12, 22, 12],
  },
  { name: 'bounds an anchored regex', find: { filter: { name: /^n9/ } }, plan: ['FETCH name_1', 11, 11, 11] },
  {
    name: 'reads nothing for bounds that exclude each other',
    find: { filter: { a: { $gt: 5, $lt: 2 } } },
    plan: ['FETCH a_1_b_-1', 0, 0, 0],
  },
  {
    name: 'uses a partial index that the query implies',
    find: { filter: { p: 95, a: { $gte: 9 } } },
    plan: ['FETCH p_1', 1, 1, 1],
  },
  { name: 'avoids a partial index otherwise', find: { filter: { p: 5 } }, plan: ['COLLSCAN', 1, 0, 100] },
  { name: 'avoids a sparse index for null', find: { filter: { s: null } }, plan: ['COLLSCAN', 98, 0, 100] },
  {
    name: 'uses a sparse index for $exists',
    find: { filter: { s: { $exists: true } } },
    plan: ['FETCH s_1', 2, 2, 2],
  },
  { name: 'avoids a hidden index', find: { filter: { b: 1 } }, plan: ['COLLSCAN', 10, 0, 100] },
  {
    name: 'follows a hint',
    find: { filter: { _id: 7 }, hint: 'name_1' },
    plan: ['FETCH name_1', 1, 100, 100],
  },
  {
    name: 'keeps within min and max',
    find: { hint: { a: 1, b: -1 }, min: { a: 1, b: 2 }, max: { a: 2, b: 8 } },
    plan: ['FETCH a_1_b_-1', 4, 4, 4],
  },
];

async function populate(db) {
  await db.insert(
    numbered(100, (n) => ({ a: Math.floor(n / 10), b: n % 10, name: `n${n}`, p: n, ...(n < 2 && { s: n }) })),
  );
  await db.createIndex({ a: 1, b: -1 });
  await db.createIndex({ name: 1 });
  await db.createIndex({ p: 1 }, { partialFilterExpression: { a: { $gt: 5 } } });
  await db.createIndex({ s: 1 }, { sparse: true });
  await db.createIndex({ b: 1 }, { hidden: true });
}

for (const { name, find, plan } of cases) {
  test(`the planner ${name}`, () =>
    withDatabase(async (db) => {
      await populate(db);
      assert.deepEqual(await explained(db, { find: 'c', ...find }), plan);
    }));
}

test('a filter too large to plan is left to a scan, with or without a hint', () =>
  withDatabase(async (db) => {
    await db.insert(numbered(3));
    const filter = { _id: { $in: [1, 'x'.repeat(3 * 2 ** 20)] } };
    assert.deepEqual(await explained(db, { find: 'c', filter }), ['COLLSCAN', 1, 0, 3]);
    assert.deepEqual(await db.ids(filter, { hint: '_id_' }), [1]);
  }));

test('a compound index on an array finds conditions that different elements meet', () =>
  withDatabase(async (db) => {
    await db.createIndex({ 'a.x': 1, 'a.y': 1 });
    await db.insert([
      {
        _id: 1,
        a: [
          { x: 1, y: 1 },
          { x: 2, y: 2 },
        ],
      },
    ]);
    assert.deepEqual(await db.ids({ 'a.x': 1, 'a.y': 2 }), [1]);
    assert.deepEqual(await db.ids({ a: { $elemMatch: { x: 1, y: 2 } } }), []);
  }));

test('a wildcard index serves any field that it covers, but not a search for null', () =>
  withDatabase(async (db) => {
    await db.insert(numbered(20, (n) => ({ a: [{ x: n }, { x: -n }], b: n })));
    await db.createIndex({ '$**': 1 }, { name: 'any', wildcardProjection: { b: 0 } });
    assert.deepEqual(await explained(db, { find: 'c', filter: { 'a.x': { $gt: 17 } } }), [
      'FETCH any',
      2,
      2,
      2,
    ]);
    assert.deepEqual(await explained(db, { find: 'c', filter: { b: 1 } }), ['COLLSCAN', 1, 0, 20]);
    assert.deepEqual(await explained(db, { find: 'c', filter: { z: null } }), ['COLLSCAN', 20, 0, 20]);
    assert.deepEqual(
      await db.ids({ $or: [{ 'a.x': 3 }, { 'a.x': { $lt: -18 } }] }, { hint: 'any' }),
      [3, 19],
    );
    assert.equal(await db.codeOf({ find: 'c', hint: 'any' }), 291);
    for (const condition of [[3], { $lt: {} }, { $elemMatch: { $gt: 1, $ne: 3 } }, { $eq: 3, $all: [] }])
      assert.equal(await db.codeOf({ find: 'c', filter: { 'a.x': condition }, hint: 'any' }), 291);
  }));

test("a hinted wildcard index's partial filter is met by conditions that give no bounds", () =>
  withDatabase(async (db) => {
    await db.insert([{ _id: 1, a: [1, 2], b: [3] }]);
    await db.createIndex({ '$**': 1 }, { name: 'any', partialFilterExpression: { b: { $exists: true } } });
    for (const b of [[3], { $size: 1 }]) assert.deepEqual(await db.ids({ a: 1, b }, { hint: 'any' }), [1]);
  }));

test('explain shows the bounds in the order of the scan, and changes nothing', () =>
  withDatabase(async (db) => {
    await populate(db);
    const { queryPlanner } = await db.run({
      explain: { find: 'c', filter: { a: 1, b: { $gt: 2, $lte: 5 } } },
    });
    assert.deepEqual(queryPlanner.winningPlan.inputStage.indexBounds, { a: ['[1, 1]'], b: ['[5, 2)'] });
    const { executionStats } = await db.run({
      explain: { delete: 'c', deletes: [{ q: { a: 1 }, limit: 0 }] },
    });
    assert.equal(executionStats.executionStages.nWouldDelete, 10);
    assert.equal((await db.run({ count: 'c' })).n, 100);
  }));

test("LinkbenchX's link list reads only the entries it returns, and its count no document", () =>
  withDatabase(async (db) => {
    await db.createIndex({ link_type: 1, id1: 1, id2: 1 }, { unique: true });
    await db.createIndex(
      { id1: 1, link_type: 1, visibility: 1, time: 1, id2: 1, version: 1, data: 1 },
      { name: 'list' },
    );
    const long = Long.fromNumber;
    await db.insert(
      numbered(400, (n) => ({
        id1: long(n % 2),
        link_type: long(5),
        id2: long(n),
        visibility: Number(n % 8 > 1),
        time: long(n),
      })),
    );
    const filter = {
      id1: long(1),
      link_type: long(5),
      visibility: 1,
      time: { $gte: long(0), $lte: Long.MAX_VALUE },
    };
    const list = { sort: { time: -1 }, limit: 4 };
    assert.deepEqual(await db.ids(filter, list), [399, 397, 395, 391]);
    assert.deepEqual(await explained(db, { find: 'c', filter, ...list }), ['LIMIT FETCH list', 4, 4, 4]);
    assert.deepEqual(await explained(db, { count: 'c', query: filter, limit: long(100) }), [
      'COUNT LIMIT list',
      0,
      100,
      0,
    ]);
    const pipeline = [{ $match: filter }, { $group: { _id: 1, n: { $sum: 1 } } }];
    const { documentsExamined } = db.database.stats();
    assert.deepEqual(await db.all({ aggregate: 'c', pipeline, cursor: {} }), [{ _id: 1, n: 150 }]);
    assert.equal(db.database.stats().documentsExamined, documentsExamined);
    const some = { id1: long(1), link_type: long(5), id2: { $in: [long(3), long(5)] } };
    assert.deepEqual(await explained(db, { find: 'c', filter: some }), [
      'FETCH link_type_1_id1_1_id2_1',
      2,
      2,
      2,
    ]);
  }));

test('a sort in memory is stable across its runs, and with a limit keeps only what it needs', () =>
  withDatabase(async (db) => {
    const documents = numbered(3500, (n) => ({ a: (n * 7919) % 13 }));
    await db.insert(documents);
    const expected = documents.toSorted((left, right) => right.a - left.a).map(({ _id }) => _id);
    assert.deepEqual(await db.ids({}, { sort: { a: -1 } }), expected);
    assert.deepEqual(await db.ids({}, { sort: { a: -1 }, skip: 300, limit: 7 }), expected.slice(300, 307));
  }));
