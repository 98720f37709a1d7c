// Runs outside test files, which stay outside for their licence's sake. SPEC_FOLDER names a folder that holds
// spec-tests/{crud,gridfs,bson-corpus}, from mongodb/specifications, and cases/semantics.json.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { EJSON } from 'bson';
import { MongoClient } from 'mongodb';
import { op, pack, RawClient, sequenceSection } from '../support/raw-client.ts';
import { spawnServer } from '../support/server.ts';
import { applies, runCase } from './unified.ts';

const FOLDER = process.env.SPEC_FOLDER ?? '../shared';

const server = await spawnServer({ enableTestCommands: true });
const client = await MongoClient.connect(server.uri);
const raw = await RawClient.connect(server.port);
after(async () => {
  raw.close();
  await client.close();
  await server.stop();
});

function readSuite(name) {
  const folder = join(FOLDER, 'spec-tests', name);
  const files = readdirSync(folder).filter((file) => file.endsWith('.json'));
  assert.ok(files.length > 0, `${folder} has no test files`);
  return files.map((file) => readFileSync(join(folder, file), 'utf8'));
}

for (const suite of ['crud', 'gridfs']) {
  describe(suite, { timeout: 300_000 }, () => {
    for (const text of readSuite(suite)) {
      const file = EJSON.parse(text);
      for (const [index, { description, ...each }] of file.tests.entries()) {
        if (!applies(file) || !applies(each)) continue;
        test(`${file.description}: ${description}`, () => {
          // The driver writes ids into the documents it is given, so each case gets its own copy.
          const copy = EJSON.parse(text);
          return runCase(server.uri, client, copy, copy.tests[index]);
        });
      }
    }
  });
}

describe('bson-corpus', () => {
  let id = 0;
  /** Wraps the bytes, since the server adds an `_id` to a document without one and limits what it may be. */
  const wrap = (bytes) => {
    const fields = pack(Buffer.of(16), '_id', ++id, Buffer.of(3), 'value', bytes, Buffer.of(0));
    return pack(fields.length + 4, fields);
  };
  const insert = (bytes) =>
    raw.ask(op.message({ insert: 'corpus' }, 0, sequenceSection('documents', [bytes])));

  for (const { description: name, valid = [], decodeErrors = [] } of readSuite('bson-corpus').map((text) =>
    JSON.parse(text),
  )) {
    for (const each of valid) {
      test(`${name}: keeps ${each.description}`, async () => {
        for (const hex of [each.canonical_bson, each.degenerate_bson, each.converted_bson].filter(Boolean)) {
          const stored = wrap(Buffer.from(hex, 'hex'));
          assert.deepEqual(await insert(stored), { n: 1, ok: 1 });
          const found = await client.db('test').collection('corpus').findOne({ _id: id }, { raw: true });
          assert.equal(Buffer.from(found).toString('hex'), stored.toString('hex'));
        }
      });
    }
    for (const { description, bson } of decodeErrors) {
      test(`${name}: refuses ${description}`, async () => {
        const bytes = Buffer.from(bson, 'hex');
        assert.equal((await insert(bytes)).codeName, 'InvalidBSON');
        assert.equal((await insert(wrap(bytes))).codeName, 'InvalidBSON');
      });
    }
  }
});

describe('semantics', () => {
  const exact = (value) => EJSON.stringify(value, { relaxed: false });
  const cases = EJSON.parse(readFileSync(join(FOLDER, 'cases', 'semantics.json'), 'utf8'), {
    relaxed: false,
  });
  for (const { name, docs, indexes, commands, expect } of cases) {
    test(name, async () => {
      const database = client.db('semantics');
      await database.dropDatabase();
      await database.collection('c').insertMany(docs);
      if (indexes) await database.command({ createIndexes: 'c', indexes });
      let reply;
      for (const command of commands) {
        reply = await database
          .command(command, { promoteValues: false })
          .catch((error) => error.errorResponse);
      }
      if (expect.code) assert.equal(Number((reply.writeErrors?.[0] ?? reply).code), Number(expect.code));
      if (expect.docs) assert.equal(exact(reply.cursor?.firstBatch ?? reply), exact(expect.docs));
      for (const field in expect.reply) assert.equal(exact(reply[field]), exact(expect.reply[field]));
    });
  }
});
