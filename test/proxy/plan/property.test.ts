// Whatever the indexes, a query must give what a scan of the collection gives.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Binary, BSONRegExp, Decimal128, Double, EJSON, Long, MaxKey, MinKey, ObjectId } from 'bson';
import { SeededRandom } from '../../../storage/platform/random.ts';
import { createIndexes, getMore, numbered, TINY_CACHE, withDatabase } from '../../support/database.ts';
import { pick } from '../../support/store.ts';

const SEEDS = Number(process.env.PLAN_SEEDS ?? 18);
const SCAN = { hint: { $natural: 1 } };
/** A duplicate key, and parallel arrays. */
const REFUSED_BY_AN_INDEX = [11000, 171];
const COMMON = [0, 1, 2, 3, 'a', 'A', 'ab', 'b', null];
const RARE = [
  ...[
    -1,
    1.5,
    Number.NaN,
    Number.POSITIVE_INFINITY,
    Number.NEGATIVE_INFINITY,
    '',
    'á',
    true,
    false,
    {},
    { x: 1 },
  ],
  ...[
    new Double(2),
    Long.fromNumber(1),
    Long.MAX_VALUE,
    Decimal128.fromString('1.50'),
    new Date(5),
    new Date(-5),
  ],
  ...[
    new Binary(Buffer.of(1)),
    new Binary(Buffer.of(0, 0)),
    new ObjectId('0'.repeat(24)),
    new MinKey(),
    new MaxKey(),
  ],
];
const PATHS = ['a', 'a', 'a', 'b', 'b', 'c.x', 'c.y', 'c', 'a.0', '_id'];
const COLLATIONS = [1, 2, 3].map((strength) => ({ locale: 'en', strength }));

class Generator {
  constructor(seed) {
    this.random = new SeededRandom(seed);
    this.arrayChance = pick(this.random, [0, 0, 0.05, 0.3]);
    this.collation = this.chance(0.25) ? pick(this.random, COLLATIONS) : undefined;
  }

  chance(share) {
    return this.random.fraction() < share;
  }

  list(most, make) {
    return Array.from({ length: this.random.below(most + 1) }, make);
  }

  scalar() {
    return pick(this.random, this.chance(0.75) ? COMMON : RARE);
  }

  value(arrayChance = this.arrayChance) {
    return this.chance(arrayChance) ? this.list(3, () => this.value(0.15)) : this.scalar();
  }

  fields(names) {
    return Object.fromEntries(names.filter(() => this.chance(0.85)).map((name) => [name, this.value()]));
  }

  document() {
    const inner = () => (this.chance(0.9) ? this.fields(['x', 'y']) : this.value());
    const c = this.chance(this.arrayChance) ? this.list(3, inner) : inner();
    return { ...this.fields(['a', 'b']), ...(this.chance(0.9) && { c }), pad: 'p'.repeat(300) };
  }

  keyPattern() {
    return Object.fromEntries(
      [0, ...this.list(2, () => 0)].map(() => [pick(this.random, PATHS), pick(this.random, [1, -1])]),
    );
  }

  indexOptions() {
    const partial = [
      { b: { $gt: 0 } },
      { a: { $exists: true } },
      { b: { $in: [1, 'a'] } },
      { $or: [{ a: 1 }, { b: null }] },
    ];
    const kind = pick(this.random, [
      {},
      {},
      {},
      { sparse: true },
      { partialFilterExpression: pick(this.random, partial) },
      { unique: true },
    ]);
    return { ...kind, ...(this.collation && this.chance(0.7) && { collation: this.collation }) };
  }

  wildcardIndex() {
    const wildcardProjection = pick(this.random, [
      { pad: 0, 'c.x': 0 },
      { a: 1, c: { y: 1 }, _id: 1 },
    ]);
    const options = this.collation && { collation: this.collation };
    return this.chance(0.3) ? [{ 'c.$**': 1 }, options] : [{ '$**': 1 }, { wildcardProjection, ...options }];
  }

  comparison() {
    return { [pick(this.random, ['$gt', '$gte', '$lt', '$lte', '$eq'])]: this.value(0.05) };
  }

  condition() {
    return pick(this.random, [
      () => this.value(0.15),
      () => this.scalar(),
      () => this.comparison(),
      () => ({ ...this.comparison(), ...this.comparison() }),
      () => ({ $in: this.list(4, () => this.value(0.1)), ...(this.chance(0.2) && this.comparison()) }),
      () =>
        pick(this.random, [
          { $exists: true },
          { $exists: false },
          { $ne: this.scalar() },
          { $type: 'string' },
          { $size: 0 },
        ]),
      () =>
        pick(this.random, [
          new BSONRegExp('^a'),
          new BSONRegExp('^ab?'),
          new BSONRegExp('^a', 'i'),
          { $all: [1, 2] },
        ]),
      () => ({
        $elemMatch: pick(this.random, [
          this.comparison(),
          { x: this.scalar(), y: this.comparison() },
          { $elemMatch: this.comparison() },
        ]),
      }),
    ])();
  }

  filter(paths, depth = 0) {
    const filter = Object.fromEntries(
      paths.filter(() => this.chance(0.7)).map((path) => [path, this.condition()]),
    );
    if (this.chance(0.2)) filter[pick(this.random, PATHS)] = this.condition();
    if (depth > 0 || !this.chance(0.15)) return filter;
    return {
      ...(this.chance(0.5) && filter),
      $or: [this.filter(paths, 1), this.filter([pick(this.random, PATHS)], 1)],
    };
  }

  query(keyPattern) {
    const sign = pick(this.random, [1, -1]);
    const order = Object.entries(keyPattern)
      .filter(() => this.chance(0.7))
      .map(([path, direction]) => [path, direction * sign]);
    return {
      filter: this.filter(Object.keys(keyPattern)),
      ...(this.chance(0.5) && order.length > 0 && { sort: Object.fromEntries(order) }),
      ...(this.collation && this.chance(0.7) && { collation: this.collation }),
    };
  }
}

/** Some indexes and documents are refused (duplicates, parallel arrays), which is part of the exercise. */
async function populate(db, generator) {
  const keyPatterns = [0, 1, 2].map(() => generator.keyPattern());
  const documents = numbered(120, () => generator.document());
  await db.try({ insert: 'c', documents: documents.slice(0, 3), ordered: false });
  for (const key of keyPatterns) {
    await db.try(createIndexes(key, generator.indexOptions()));
    await db.try({ insert: 'c', documents: documents.splice(3, 39), ordered: false });
  }
  if (generator.chance(0.3)) await db.run(createIndexes(...generator.wildcardIndex()));
  return keyPatterns;
}

function sorted(ids) {
  return ids.toSorted((left, right) => left - right);
}

/** Documents that tie may come in any order: sorting the answer again, stably, must leave it as it is. */
async function assertInOrder(db, ids, { sort, collation }, label) {
  const pipeline = [
    { $match: { _id: { $in: ids } } },
    { $addFields: { position: { $indexOfArray: [ids, '$_id'] } } },
    { $sort: { ...sort, position: 1 } },
  ];
  const resorted = await db.all({ aggregate: 'c', pipeline, cursor: {}, collation, ...SCAN });
  assert.deepEqual(
    ids,
    resorted.map(({ _id }) => _id),
    label,
  );
}

test('finds and counts through indexes equal a scan', async () => {
  let indexedCount = 0;
  let orderedCount = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    await withDatabase(async (db) => {
      const generator = new Generator(seed);
      const keyPatterns = await populate(db, generator);
      for (let round = 0; round < 50; round++) {
        const { filter, ...options } = generator.query(pick(generator.random, keyPatterns));
        const label = `seed ${seed}: ${EJSON.stringify({ filter, ...options })}`;
        const { collation, sort } = options;
        const expected = await db.ids(filter, { collation, ...SCAN });
        assert.equal((await db.run({ count: 'c', query: filter, collation })).n, expected.length, label);
        const cannotSort = (await db.codeOf({ find: 'c', filter, ...options, ...SCAN, limit: 1 })) === 2;
        if (cannotSort) continue;
        const found = await db.ids(filter, options);
        assert.deepEqual(sorted(found), sorted(expected), label);
        if (sort !== undefined) await assertInOrder(db, found, options, label);
        const plan = JSON.stringify(
          (await db.run({ explain: { find: 'c', filter, ...options }, verbosity: 'queryPlanner' }))
            .queryPlanner.winningPlan,
        );
        if (plan.includes('IXSCAN') && found.length > 0) indexedCount++;
        if (sort !== undefined && !plan.includes('"SORT"') && found.length > 1) orderedCount++;
      }
    });
  }
  assert.ok(
    indexedCount > SEEDS * 8 && orderedCount > SEEDS * 2,
    `${indexedCount} indexed, ${orderedCount} ordered`,
  );
});

test('a cursor gives each untouched match once, and only matches, while others write', async () => {
  for (let seed = 1; seed <= SEEDS / 3; seed++) {
    const body = async (db) => {
      const generator = new Generator(1000 + seed);
      const keyPatterns = await populate(db, generator);
      for (let round = 0; round < 12; round++) {
        const { filter, collation } = generator.query(pick(generator.random, keyPatterns));
        const label = `seed ${seed}: ${EJSON.stringify({ filter, collation })}`;
        const before = await db.ids(filter, { collation, ...SCAN });
        const touched = new Set();
        const change = () => {
          const _id = generator.random.below(140);
          touched.add(_id);
          return generator.chance(0.2)
            ? db.try({ delete: 'c', deletes: [{ q: { _id }, limit: 1 }] })
            : db.try({ update: 'c', updates: [{ q: { _id }, u: generator.document(), upsert: true }] });
        };
        let { cursor } = await db.run({ find: 'c', filter, collation, batchSize: 0 });
        const found = [];
        while (cursor.id !== 0) {
          [{ cursor }] = await Promise.all([db.run(getMore(cursor, { batchSize: 6 })), change(), change()]);
          found.push(...cursor.nextBatch);
        }
        const untouched = (ids) => sorted(ids.filter((id) => !touched.has(id)));
        assert.deepEqual(untouched(found.map(({ _id }) => _id)), untouched(before), label);
        const misfits = await db.all({
          aggregate: 1,
          pipeline: [{ $documents: found }, { $match: { $nor: [filter] } }],
          cursor: {},
          collation,
        });
        assert.deepEqual(misfits, [], label);
      }
    };
    await withDatabase(body, { settings: TINY_CACHE, seed });
  }
});

test('updates and deletes through indexes change what a scan finds, once each', async () => {
  for (let seed = 1; seed <= SEEDS / 3; seed++) {
    const body = async (db) => {
      const generator = new Generator(2000 + seed);
      const keyPatterns = await populate(db, generator);
      for (let round = 0; round < 10; round++) {
        const { filter: q, collation } = generator.query(pick(generator.random, keyPatterns));
        const expected = await db.ids(q, { collation, ...SCAN });
        const u = {
          $inc: { [`round${round}`]: 1 },
          $set: { [pick(generator.random, ['a', 'b'])]: generator.scalar() },
        };
        const reply = await db.try({ update: 'c', updates: [{ q, u, multi: true, collation }] });
        if (REFUSED_BY_AN_INDEX.includes(reply.writeErrors?.[0].code)) continue;
        assert.equal(reply.writeErrors?.[0].errmsg, undefined);
        assert.deepEqual(
          await db.ids({ [`round${round}`]: 1 }),
          expected,
          `seed ${seed}: ${EJSON.stringify(q)}`,
        );
        assert.equal(reply.nModified, expected.length);
      }
      const { filter: q } = generator.query(keyPatterns[0]);
      const survivors = await db.ids({ $nor: [q] }, SCAN);
      await db.run({ delete: 'c', deletes: [{ q, limit: 0 }] });
      assert.deepEqual(await db.ids(), survivors);
    };
    await withDatabase(body, { settings: TINY_CACHE, seed });
  }
});
