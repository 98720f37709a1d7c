// Runs the small cases of ../shared/cases, each of which holds on a real mongod.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { EJSON } from 'bson';
import { bsonValue, exact } from '../support/bson.ts';
import { withDatabase } from '../support/database.ts';
import { answerOf, KNOWN_ANSWERS } from './known-answers.ts';
import { KNOWN_WRITE_ANSWERS } from './known-write-answers.ts';
import { newServers } from './servers.ts';

const FOLDER = join(process.env.SPEC_FOLDER ?? '../shared', 'cases');

/** The cases were recorded on mongod 6.0. For these kinds 7.0 gives other documents. */
const CHANGED_SINCE = {
  'unset-then-set-order': { docs: [{ _id: 1, b: 2, a: 3 }] },
  'positional-projection-order': { docs: [{ _id: 1, items: [{ sku: 'a' }] }] },
};

for (const file of ['mongod.json', 'semantics.json']) {
  const cases = EJSON.parse(readFileSync(join(FOLDER, file), 'utf8'), { relaxed: false });
  assert.ok(cases.length > 0, `${file} holds no case`);
  for (const { kind, name, docs, indexes, commands, expect: recorded } of cases) {
    const expect = CHANGED_SINCE[kind] ?? recorded;
    test(`${file}: ${name}`, () =>
      withDatabase(async (db) => {
        if (docs.length > 0) await db.insert(docs);
        if (indexes !== undefined) await db.run({ createIndexes: 'c', indexes });
        for (const command of commands.slice(0, -1)) await db.run(command);
        const reply = await db.send(commands.at(-1));
        const assertSame = (actual, expected) =>
          assert.equal(exact(actual ?? null), exact(bsonValue(expected)), exact(reply));
        if (expect.code !== undefined)
          assertSame(reply.get('code') ?? reply.get('writeErrors')?.[0].get('code'), expect.code);
        else assert.equal(reply.get('errmsg'), undefined);
        if (expect.docs !== undefined) assertSame(reply.get('cursor').get('firstBatch'), expect.docs);
        for (const [field, value] of Object.entries(expect.reply ?? {})) assertSame(reply.get(field), value);
      }));
  }
}

test('mongod gives the answers that npm test holds us to', async () => {
  const { mongod } = newServers();
  try {
    for (const [name, documents, command, expected] of [...KNOWN_ANSWERS, ...KNOWN_WRITE_ANSWERS])
      assert.equal(await answerOf(mongod, documents, command), expected, name);
  } finally {
    await mongod.close();
  }
});
