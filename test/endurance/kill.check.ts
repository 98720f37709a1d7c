// Kills a real server with SIGKILL under load, again and again on one data folder, and compares every document
// with what was acknowledged. The rounds take turns over both profiles and all three back ends.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { IO_MODES } from '../../storage/files/disk-directory.ts';
import { SeededRandom } from '../../storage/platform/random.ts';
import { MAIN, runCli } from '../support/cli.ts';
import { flagsFor, spawnServer } from '../support/server.ts';
import { tempFolder } from '../support/temp-folder.ts';
import { numericFlags, payload } from './support.ts';

const { rounds, seed } = numericFlags({ rounds: 6, seed: 1 });
const WRITERS = 16;
const KEYS = 6000;
const MOST_WRITES_A_ROUND = 2000;

const random = new SeededRandom(seed);
const dbpath = tempFolder();
/** For each key, the oldest and the newest version that may be found after a crash. */
const durable = new Uint32Array(KEYS);
const attempted = new Uint32Array(KEYS);
const totals = { journaledWrites: 0, otherWrites: 0, killsWhileStarting: 0, offlineChecks: 0 };

/** Every seventh version of a key is its absence. A few documents are far larger than a page. */
function documentAt(key, version) {
  if (version % 7 === 0) return undefined;
  const length = key % 500 === 0 ? 200_000 : 200 + ((key * 31) % 2000);
  return {
    _id: key,
    version,
    tag: `${version}/${key}`,
    head: payload(key, version, 60),
    body: payload(key, 0, length),
  };
}

function write(collection, key, version, j) {
  const options = { writeConcern: { w: 1, j } };
  const document = documentAt(key, version);
  if (document === undefined) return collection.deleteOne({ _id: key }, options);
  if (documentAt(key, version - 1) === undefined) return collection.insertOne(document, options);
  return collection.updateOne(
    { _id: key },
    { $set: { version, tag: document.tag, head: document.head } },
    options,
  );
}

/** Each writer has its own keys. One in four does not wait for the journal. */
async function keepWriting(collection, writer) {
  const j = writer % 4 !== 0;
  for (;;) {
    const key = writer + WRITERS * random.below(KEYS / WRITERS);
    const version = ++attempted[key];
    await write(collection, key, version, j);
    if (j) durable[key] = version;
    totals[j ? 'journaledWrites' : 'otherWrites']++;
  }
}

async function keepChangingTheCatalog(database) {
  for (;;) {
    await database.collection('scratch').insertMany(Array.from({ length: 50 }, (_, n) => ({ n })));
    await database.collection('scratch').createIndex({ n: 1 });
    await sleep(100);
    await database.collection('scratch').drop();
  }
}

async function verify(collection) {
  const found = new Map((await collection.find().toArray()).map((document) => [document._id, document]));
  for (let key = 0; key < KEYS; key++) {
    const version = found.get(key)?.version ?? Math.ceil(durable[key] / 7) * 7;
    const expected = `from ${durable[key]} to ${attempted[key]}`;
    assert.ok(
      version >= durable[key] && version <= attempted[key],
      `key ${key} is at ${version}, not ${expected}`,
    );
    assert.deepEqual(found.get(key), documentAt(key, version));
    durable[key] = version;
    attempted[key] = version;
  }
  assert.equal(await collection.countDocuments({ tag: { $gte: '' } }, { hint: 'tag_1' }), found.size);
}

function optionsFor(round) {
  const profile = round % 2 === 0 ? 'paper' : 'flash';
  const drive = { capacity: '128MiB', aged: true, timing: true };
  return {
    dbpath,
    port: 0,
    httpPort: 0,
    profile,
    io: IO_MODES[round % 3],
    cacheSize: '2MiB',
    syncdelay: 0.7,
    ...drive,
  };
}

/** Aims at recovery, which comes at the end of a start. */
async function killWhileStarting(round, startMs) {
  const child = spawn(process.execPath, [MAIN, 'serve', ...flagsFor(optionsFor(round))], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  await sleep(startMs * (0.6 + 0.4 * random.fraction()));
  child.kill('SIGKILL');
  await exited;
  totals.killsWhileStarting++;
}

async function untilWritten(count) {
  const target = totals.journaledWrites + count;
  while (totals.journaledWrites < target) await sleep(5);
}

async function loadAndKill(server, database, collection) {
  const writers = Array.from({ length: WRITERS }, (_, writer) => keepWriting(collection, writer));
  const load = [...writers, keepChangingTheCatalog(database)];
  // Before the kill, any failure is the server's.
  await Promise.race([...load, untilWritten(1 + random.below(MOST_WRITES_A_ROUND))]);
  assert.equal(await server.stop('SIGKILL'), null);
  await Promise.allSettled(load);
}

async function runRound(round) {
  const startedAt = performance.now();
  const server = await spawnServer(optionsFor(round));
  const startMs = performance.now() - startedAt;
  const client = new MongoClient(server.uri, { retryWrites: false, serverSelectionTimeoutMS: 2000 });
  const database = client.db('kill');
  const collection = database.collection('documents');
  if (round === 0) await collection.createIndex({ tag: 1 }, { unique: true, writeConcern: { j: true } });
  await verify(collection);
  if (round < rounds) await loadAndKill(server, database, collection);
  await client.close();
  if (round === rounds) assert.equal(await server.stop(), 0);
  else if (round % 5 === 3) await killWhileStarting(round + 1, startMs);
  if (round % 5 !== 4 && round < rounds) return;
  const { code, stderr } = await runCli(['check', dbpath]);
  assert.equal(code, 0, stderr);
  totals.offlineChecks++;
}

for (let round = 0; round <= rounds; round++) {
  await runRound(round);
  if (round % 10 === 9) console.error(`${round + 1} rounds done`);
}
console.log(`${rounds} kills under load lost no acknowledged j: true write.`, totals);
