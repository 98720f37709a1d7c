// The main job, as a user meets it: the driver loads ten times the cache and updates it until GC runs, /metrics
// shows it, memory stays bounded, and every j: true write outlives kill -9.
import assert from 'node:assert/strict';
import { MongoClient } from 'mongodb';
import { SeededRandom } from '../../storage/platform/random.ts';
import { MiB } from '../../storage/platform/units.ts';
import { spawnServer } from '../support/server.ts';
import { memoryMiB, numericFlags, payload, times } from './support.ts';

const { cache: cacheMiB } = numericFlags({ cache: 8 });
const OVERHEAD_LIMIT_MIB = 350;
const BODY_BYTES = 1024;
const BATCH = 512;
const CLIENTS = 16;
const MOST_WINDOWS = 12;
/** DSM may rightly keep a lone collection on one stream: see the predictors in docs/policies.md. */
const FEWEST_STREAMS = 4;

const documentCount = (10 * cacheMiB * MiB) / BODY_BYTES;
const versions = new Uint32Array(documentCount);
const random = new SeededRandom(1);
const defaults = { aged: undefined, timing: undefined, shadow: undefined };
const options = { ...defaults, cacheSize: `${cacheMiB}MiB`, capacity: `${32 * cacheMiB}MiB` };

function load(collection) {
  let next = 0;
  return times(4, async () => {
    while (next < documentCount) {
      const documents = Array.from({ length: BATCH }, () => {
        return { _id: next, version: 0, body: payload(next++, 0, BODY_BYTES) };
      });
      await collection.insertMany(documents, { writeConcern: { j: true } });
    }
  });
}

/** Each client has its own keys, and favours the low ones. */
function update(collection, count) {
  return times(CLIENTS, async (client) => {
    for (let done = 0; done < count / CLIENTS; done++) {
      const key = client + CLIENTS * Math.floor((documentCount / CLIENTS) * random.fraction() ** 2);
      const $set = { version: versions[key] + 1, body: payload(key, versions[key] + 1, BODY_BYTES) };
      await collection.updateOne({ _id: key }, { $set }, { writeConcern: { j: true } });
      versions[key]++;
    }
  });
}

async function scrape(server) {
  const lines = (await (await fetch(`${server.httpUrl}/metrics`)).text()).split('\n');
  const values = (name, label) =>
    lines
      .filter((line) => line.startsWith(`${name}{`) && line.includes(label))
      .map((line) => Number(line.split(' ').at(-1)));
  const primary = (name) => values(`flashlane_ssd_${name}_total`, 'role="primary"');
  return {
    updates: values('flashlane_operations_total', 'op="update"')[0],
    timedUpdates: values('flashlane_operation_duration_seconds_count', 'op="update"')[0],
    gcCopiedMiB: Math.round(primary('gc_copied_bytes').reduce((sum, bytes) => sum + bytes) / MiB),
    hostMiBByStream: primary('host_written_bytes').map((bytes) => Math.ceil(bytes / MiB)),
  };
}

async function updateUntilGc(server, client, collection) {
  const loaded = await scrape(server);
  const perWindow = documentCount / 32;
  for (let window = 1; window <= MOST_WINDOWS; window++) {
    await update(collection, perWindow);
    const metrics = await scrape(server);
    assert.deepEqual([metrics.updates, metrics.timedUpdates], [window * perWindow, window * perWindow]);
    const streamCount = metrics.hostMiBByStream.filter(Boolean).length;
    if (window >= 3 && metrics.gcCopiedMiB > loaded.gcCopiedMiB && streamCount >= FEWEST_STREAMS)
      return metrics;
    await client.db('admin').command({ fsync: 1 });
  }
  assert.fail(`GC did not run, or few streams were used: ${JSON.stringify(await scrape(server))}`);
}

async function verify(collection) {
  let key = 0;
  for await (const { _id, version, body } of collection.find().sort({ _id: 1 })) {
    assert.deepEqual([_id, version], [key, versions[key]]);
    assert.ok(payload(key++, version, BODY_BYTES).buffer.equals(body.buffer));
  }
  assert.equal(key, documentCount);
}

async function run(dbpath, signal, work) {
  const server = await spawnServer({ ...options, ...(dbpath && { dbpath }) });
  const client = new MongoClient(server.uri);
  const startedAt = performance.now();
  const result = await work(server, client, client.db('main').collection('documents'));
  const peakMiB = Math.round(memoryMiB(server.pid, 'VmHWM'));
  await server.stop(signal);
  await client.close();
  console.log({
    ...result,
    seconds: Math.round((performance.now() - startedAt) / 1000),
    peakMiB,
    stoppedBy: signal,
  });
  assert.ok(peakMiB < cacheMiB + OVERHEAD_LIMIT_MIB, `the server took ${peakMiB} MiB`);
  return server.dbpath;
}

const dbpath = await run(undefined, 'SIGKILL', async (server, client, collection) => {
  await load(collection);
  await client.db('admin').command({ fsync: 1 });
  return { cacheMiB, documentCount, ...(await updateUntilGc(server, client, collection)) };
});
await run(dbpath, 'SIGTERM', async (_server, _client, collection) => {
  await verify(collection);
  return { verifiedDocuments: documentCount };
});
