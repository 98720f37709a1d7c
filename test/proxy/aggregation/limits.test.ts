import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Doc } from '../../../proxy/bson/doc.ts';
import { MiB } from '../../../storage/platform/units.ts';
import { bson, bsonValue } from '../../support/bson.ts';
import { withDatabase } from '../../support/database.ts';
import { ArrayHost, aggregate, runStages } from '../../support/pipeline.ts';

const range = (end) => ({ $range: [0, end] });
const repeat = (count, item) => new Array(count).fill(item);
const iterate = (count, initialValue, step) => ({ $reduce: { input: range(count), initialValue, in: step } });
const computing = (r) => [{ $project: { r } }];
const oneDocument = () => new ArrayHost({ c: [{ _id: 1 }] });

/** The same megabyte, 150 times over. */
function largeHost() {
  const host = new ArrayHost({ one: [{ _id: 1 }] });
  host.collections.set('c', repeat(150, bson({ text: 'x'.repeat(MiB) })));
  return host;
}

const runaways = [
  ['a huge range', computing(range(2e9)), 146],
  ['a loop in a loop', computing(iterate(1e5, 0, iterate(1e5, 0, '$$this'))), 146],
  ['an array that doubles', computing(iterate(60, 1, ['$$value', '$$value'])), 146],
  ['a string that doubles', computing(iterate(60, 'a', { $concat: ['$$value', '$$value'] })), 16493],
  ['a literal string of 16 MiB', computing({ $strLenBytes: 'x'.repeat(16 * MiB) }), 16493],
  ['endless nesting in one expression', computing(iterate(1e5, 1, { a: '$$value' })), 15],
  ['endless nesting across stages', repeat(300, { $replaceWith: { a: '$$ROOT' } }), 15],
  ['more stages than the stack holds', repeat(1000, { $sortByCount: '$a' }), 7749501],
];

for (const [name, stages, code] of runaways) {
  test(`a pipeline is refused for ${name}`, () => assert.rejects(aggregate(oneDocument(), stages), { code }));
}

test('the longest pipelines that are allowed fit the stack', async () => {
  for (const stages of [
    repeat(1000, { $set: { a: 1 } }),
    repeat(400, { $setWindowFields: { output: {} } }),
  ]) {
    assert.equal((await aggregate(oneDocument(), stages)).length, 1);
  }
});

test('a view that looks itself up is refused', async () => {
  const host = oneDocument();
  host.views.set('loop', { on: 'c', stages: [bson({ $lookup: { from: 'loop', pipeline: [], as: 'a' } })] });
  await assert.rejects(aggregate(host, [], { collection: 'loop' }), { code: 232 });
});

test('without the drive, every stage that holds documents stops at its memory limit', async () => {
  const holders = [
    { $sort: { a: 1 } },
    { $group: { _id: null, all: { $push: '$$ROOT' } } },
    { $sample: { size: 150 } },
    { $bucketAuto: { groupBy: '$a', buckets: 2 } },
    { $setWindowFields: { output: {} } },
  ];
  for (const stage of holders)
    await assert.rejects(aggregate(largeHost(), [{ $skip: 0 }, stage]), { code: 292 }, JSON.stringify(stage));
});

test('what becomes one document stops at the limit, since it cannot spill', async () => {
  for (const stage of [{ $facet: { all: [] } }, { $lookup: { from: 'c', pipeline: [], as: 'all' } }])
    await assert.rejects(aggregate(largeHost(), [{ $skip: 0 }, stage]), { code: 146 });
});

test('stages that hold little run over more than the limit', async () => {
  const facets = { top: [{ $sort: { a: 1 } }, { $limit: 2 }, { $count: 'n' }], all: [{ $count: 'n' }] };
  assert.deepEqual(await aggregate(largeHost(), [{ $facet: facets }]), [
    { top: [{ n: 2 }], all: [{ n: 150 }] },
  ]);
});

test('stages together stop at the limit for a pipeline', async () => {
  const sorting = [{ $limit: 90 }, { $sort: { a: 1 } }, { $count: 'n' }];
  const unlimited = [{ $match: { $expr: true } }, { $sample: { size: 90 } }, { $count: 'n' }];
  const $facet = { a: unlimited, b: unlimited, c: unlimited, d: unlimited };
  assert.deepEqual(await aggregate(largeHost(), sorting), [{ n: 90 }]);
  await assert.rejects(aggregate(largeHost(), [{ $facet }]), { code: 292, message: /The pipeline/ });
});

test('a loop that reads and returns nothing still pauses, and so can be killed', async () => {
  const host = oneDocument();
  host.pause = function* () {
    if (++this.pauseCount > 5000) throw new Error('killed');
  };
  const fanOut = [{ $set: { a: range(1000) } }, { $unwind: '$a' }];
  await assert.rejects(aggregate(host, [...fanOut, ...fanOut, ...fanOut, { $match: { a: -1 } }]), /killed/);
});

test('a kept document does not keep the slab that it was read from', async () => {
  const host = new ArrayHost();
  const slab = Buffer.alloc(Buffer.poolSize);
  bson({ _id: 1 }).bytes().copy(slab);
  host.collections.set('c', [new Doc(slab)]);
  const [kept] = await runStages(host, bsonValue([{ $skip: 0 }, { $sort: { _id: 1 } }]));
  assert.notEqual(kept.buffer.buffer, slab.buffer);
});

test('ranks keep no second copy of the values that they sort by', () =>
  withDatabase(async (db) => {
    const pipeline = [
      { $documents: repeat(100, {}) },
      { $set: { text: 'x'.repeat(0.6 * MiB) } },
      { $setWindowFields: { sortBy: { text: 1 }, output: { rank: { $rank: {} } } } },
      { $group: { _id: '$rank', n: { $sum: 1 } } },
    ];
    const { cursor } = await db.run({ aggregate: 1, pipeline, cursor: {} });
    assert.deepEqual(cursor.firstBatch, [{ _id: 1, n: 100 }]);
  }));
