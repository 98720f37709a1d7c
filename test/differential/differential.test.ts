import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { STAGES } from '../../proxy/aggregation/stages/table.ts';
import { Double } from '../../proxy/bson/value.ts';
import { OPERATORS } from '../../proxy/expressions/operator-table.ts';
import { Differ } from './differ.ts';
import { newTrial, newWorld } from './generate/commands.ts';
import { Dice } from './generate/dice.ts';
import { Inquiry } from './inquiry.ts';
import { answerOf, KNOWN_ANSWERS } from './known-answers.ts';
import { KNOWN_WRITE_ANSWERS } from './known-write-answers.ts';
import { isSame } from './outcome.ts';
import { newServers } from './servers.ts';
import { encode, mapTree, show, someNode } from './tree.ts';
import { UNDEFINED_RESULTS } from './undefined-results.ts';

/** What 7.0 lacks, what we refuse, and what gives no repeatable answer. */
const NOT_GENERATED = `$sigmoid $toUUID $rand $meta $function
  $toHashedIndexKey $collStats $currentOp $indexStats $listLocalSessions $planCacheStats $changeStream $geoNear $search
  $searchMeta $vectorSearch $listSearchIndexes $rankFusion $queryStats $querySettings $listSampledQueries $listCatalog
  $listClusterCatalog $listSessions $changeStreamSplitLargeEvent`.split(/\s+/);

const { flashlane } = newServers();
after(() => flashlane.close());

for (const [name, documents, command, expected] of [...KNOWN_ANSWERS, ...KNOWN_WRITE_ANSWERS])
  test(`as mongod: ${name}`, async () =>
    assert.equal(await answerOf(flashlane, documents, command), expected));

test('the generator uses every operator and stage that 7.0 can judge', () => {
  const unused = new Set(
    [...Object.keys(OPERATORS), ...STAGES.keys()].filter((name) => !name.startsWith('$_')),
  );
  for (let seed = 1; seed <= 50; seed++) {
    const dice = new Dice(seed);
    const world = newWorld(dice);
    for (let left = 100; left > 0; left--)
      someNode(newTrial(dice, world).command, (_, name) => void unused.delete(name));
  }
  assert.deepEqual(
    [...unused].filter((name) => !NOT_GENERATED.includes(name)),
    [],
  );
});

test('the comparison sees types, the order of fields and a defined order of documents', () => {
  const outcome = (...firstBatch) => ({ reply: encode({ cursor: { firstBatch }, ok: 1 }) });
  assert.ok(!isSame(outcome({ a: 1 }), outcome({ a: new Double(1) }), {}));
  assert.ok(!isSame(outcome({ a: 1, b: 1 }), outcome({ b: 1, a: 1 }), {}));
  assert.ok(!isSame(outcome({ a: 1 }, { a: 2 }), outcome({ a: 2 }, { a: 1 }), { isOrdered: true }));
  assert.ok(isSame(outcome({ a: 1 }, { a: 2 }), outcome({ a: 2 }, { a: 1 }), {}));
});

test('only the fields that an upsert takes from its filter may come in any order', () => {
  const command = {
    update: 'c',
    updates: [{ q: { a: 1, b: 1 }, u: { $set: { y: 1, z: 1 } }, upsert: true }],
  };
  const old = { _id: 1, a: 2, b: 2 };
  const added = { _id: 2, a: 1, b: 1, y: 1, z: 1 };
  const outcome = (...firstBatch) => ({
    reply: encode({ upserted: [] }),
    contents: encode({ cursor: { firstBatch } }),
  });
  const inquiry = new Inquiry({}, { command, collections: { c: { documents: [old] } } });
  inquiry.granted = UNDEFINED_RESULTS.filter(({ normalize }) => normalize);
  const allows = (...documents) => inquiry.agree(outcome(old, added), outcome(...documents));
  assert.ok(allows(old, { _id: 2, b: 1, a: 1, y: 1, z: 1 }));
  assert.ok(!allows(old, { _id: 2, a: 1, b: 1, z: 1, y: 1 }));
  assert.ok(!allows(old, { _id: 2, a: 1, y: 1, b: 1, z: 1 }));
  assert.ok(!allows({ _id: 1, b: 2, a: 2 }, added));
});

test("an upsert's other conditions and the objects that it is given keep their order", () => {
  const updates = [
    { q: { o: { x: 1, y: 1 }, a: { $gt: 0 }, b: { $gt: 0 } }, u: { $set: { a: 1, b: 1 } }, upsert: true },
  ];
  const outcome = (document) => ({
    reply: encode({ upserted: [] }),
    contents: encode({ cursor: { firstBatch: [document] } }),
  });
  const inquiry = new Inquiry(
    {},
    { command: { update: 'c', updates }, collections: { c: { documents: [] } } },
  );
  inquiry.granted = UNDEFINED_RESULTS.filter(({ normalize }) => normalize);
  const allows = (document) => inquiry.agree(outcome({ o: { x: 1, y: 1 }, a: 1, b: 1 }), outcome(document));
  assert.ok(!allows({ o: { y: 1, x: 1 }, a: 1, b: 1 }));
  assert.ok(!allows({ o: { x: 1, y: 1 }, b: 1, a: 1 }));
});

test('a planted fault is found, is not excused, and shrinks to a small case', async () => {
  const reference = newServers().flashlane;
  const confuse = (node) => (node?.$gte === undefined ? node : { ...node, $gte: undefined, $gt: node.$gte });
  const faulty = {
    run: (trials) =>
      flashlane.run(trials.map((trial) => ({ ...trial, command: mapTree(trial.command, confuse) }))),
    validate: () => flashlane.validate(),
  };
  const differ = new Differ({ mongod: reference, flashlane: faulty });
  let found = [];
  for (let seed = 1; seed < 20 && found.length === 0; seed++) found = await differ.runSeed(seed);
  const { trial } = await differ.shrink(found[0]);
  await reference.close();
  assert.match(show(trial.command), /\$gte/);
  assert.ok(trial.collections.c.documents.length <= 1);
});
