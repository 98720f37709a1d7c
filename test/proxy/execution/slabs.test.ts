// Small values are built in Node's shared slabs, between larger ones that are soon dropped. A value that is kept as it
// was built keeps its whole slab.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { BucketPacker } from '../../../proxy/buckets/pack.ts';
import { KiB, MiB } from '../../../storage/platform/units.ts';
import { bson, plain } from '../../support/bson.ts';
import { numbered, withDatabase } from '../../support/database.ts';

const COUNT = 3000;
/** Small enough to be built in a slab, and two or three fill one. */
const PAD = 'x'.repeat(3 * KiB);
/** Unguarded, each case holds about 8 MiB or more. */
const MOST_HELD_BYTES = 4 * MiB;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function liveBytes() {
  // A collection frees buffers in the background, and the next one waits for that.
  collect();
  collect();
  return process.memoryUsage().arrayBuffers;
}

/** Gives the result of `work`, and measures what it holds each time it has used up 2 MiB of slabs. */
async function holdingLittle(work) {
  const { allocUnsafe } = Buffer;
  const before = liveBytes();
  const samples = [];
  let usedBytes = 0;
  Buffer.allocUnsafe = (size) => {
    if (size < Buffer.poolSize / 2) usedBytes += size;
    if (usedBytes > (samples.length + 1) * 2 * MiB) samples.push(liveBytes() - before);
    return allocUnsafe(size);
  };
  try {
    const result = await work();
    assert.ok(usedBytes > 2 * MOST_HELD_BYTES, 'the work used too few slabs to show anything');
    assert.ok(Math.max(...samples) < MOST_HELD_BYTES, `held ${Math.max(...samples)} bytes`);
    return result;
  } finally {
    Buffer.allocUnsafe = allocUnsafe;
  }
}

const padding = { $set: { pad: '$$pad' } };
const ids = numbered(COUNT);

test('the ids that an update has upserted do not keep their slabs', () =>
  withDatabase(async (db) => {
    const updates = ids.map((q) => ({ q, u: [padding, { $unset: 'pad' }], upsert: true }));
    const command = bson({ update: 'c', updates, let: { pad: PAD } });
    const reply = plain(await holdingLittle(() => db.send(command)));
    assert.deepEqual(
      reply.upserted,
      ids.map(({ _id }) => ({ index: _id, _id })),
    );
  }));

test("a batch's errors do not keep their slabs", () =>
  withDatabase(async (db) => {
    await db.insert([{ _id: 0 }]);
    const updates = ids.map(() => ({ q: {}, u: [padding, { $set: { _id: 1 } }] }));
    const command = bson({ update: 'c', updates, let: { pad: PAD }, ordered: false });
    const reply = plain(await holdingLittle(() => db.send(command)));
    assert.equal(reply.writeErrors.filter(({ code }) => code === 66).length, COUNT);
  }));

test("bulkWrite's results do not keep their slabs", () =>
  withDatabase(async (db) => {
    await db.insert([{ _id: 0 }]);
    const ops = ids.map(() => ({ update: 0, filter: {}, updateMods: [padding, { $unset: 'pad' }] }));
    const command = bson({ bulkWrite: 1, ops, nsInfo: [{ ns: 'test.c' }], let: { pad: PAD } });
    const reply = await holdingLittle(() => db.send(Object.assign(command, { $db: 'admin' })));
    assert.equal(plain(reply).nMatched, COUNT);
  }));

test('the documents that $graphLookup has given a depth do not keep their slabs', () =>
  withDatabase(async (db) => {
    await db.insert(numbered(COUNT, (number) => ({ next: number + 1 })));
    const $graphLookup = {
      from: 'c',
      startWith: 0,
      connectFromField: 'next',
      connectToField: '_id',
      depthField: 'depth',
      restrictSearchWithMatch: { $expr: { $bsonSize: { id: '$_id', pad: PAD } } },
      as: 'chain',
    };
    const pipeline = [{ $limit: 1 }, { $graphLookup }, { $project: { length: { $size: '$chain' } } }];
    const found = await holdingLittle(() => db.all({ aggregate: 'c', pipeline, cursor: {} }));
    assert.deepEqual(found, [{ _id: 0, length: COUNT }]);
  }));

for (const [kept, metaOf] of [
  ['rows', (number) => number % 4],
  ['meta values', (number) => ({ sensor: number })],
]) {
  test(`the ${kept} of open buckets do not keep their slabs`, async () => {
    const packer = new BucketPacker({
      timeField: 't',
      metaField: 'm',
      roundingSeconds: 60,
      spanSeconds: 3600,
    });
    await holdingLittle(() => {
      for (const { _id } of ids) {
        assert.deepEqual(packer.add(bson({ t: new Date(0), m: metaOf(_id) })), []);
        Buffer.allocUnsafe(PAD.length);
      }
    });
  });
}
