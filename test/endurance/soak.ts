// Keeps 500 clients busy at a modest rate, some of them coming and going, and checks that memory stays flat.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { SeededRandom } from '../../storage/platform/random.ts';
import { spawnServer } from '../support/server.ts';
import { memoryMiB, numericFlags, payload, times } from './support.ts';

const { minutes, clients, rate } = numericFlags({ minutes: 20, clients: 500, rate: 200 });
const DOCUMENTS = 40_000;
const SAMPLES = 240;
/** From the second quarter of the run, when the cache has filled, to the last. */
const MOST_GROWTH = 0.05;

const random = new SeededRandom(1);
const defaults = { aged: undefined, timing: undefined, shadow: undefined };
const server = await spawnServer({ ...defaults, cacheSize: '16MiB', capacity: '256MiB', syncdelay: 30 });
const connect = () => new MongoClient(server.uri, { maxPoolSize: 1, heartbeatFrequencyMS: 60_000 });
const collectionOf = (client) => client.db('soak').collection('documents');
const documentOf = (key) => ({ _id: key, group: key % 1000, version: 0, body: payload(key, 0, 1000) });
const counts = { operations: 0, reconnections: 0 };

const OPERATIONS = [
  async (collection, key) => assert.equal((await collection.findOne({ _id: key }))._id, key),
  (collection, key) =>
    collection.updateOne({ _id: key }, { $set: { body: payload(key, counts.operations, 1000) } }),
  (collection, key) =>
    collection.updateOne({ _id: key }, { $inc: { version: 1 } }, { writeConcern: { j: true } }),
  async (collection, key) => {
    const { insertedId } = await collection.insertOne({ group: -1, body: payload(key, 1, 500) });
    assert.equal((await collection.deleteOne({ _id: insertedId })).deletedCount, 1);
  },
  async (collection, key) => {
    const cursor = collection.find({ _id: { $gte: Math.min(key, DOCUMENTS - 20) } }, { batchSize: 5 });
    for (let read = 0; read < 8; read++) assert.ok(await cursor.next());
    await cursor.close();
  },
  (collection, key) =>
    collection
      .aggregate([
        { $match: { _id: { $gte: key, $lt: key + 20 } } },
        { $group: { _id: '$group', n: { $sum: 1 } } },
      ])
      .toArray(),
  (collection, key) => assert.rejects(collection.insertOne({ _id: key }), { code: 11_000 }),
];

async function keepBusy(endAt) {
  let client = await connect().connect();
  while (performance.now() < endAt) {
    await sleep((2000 * random.fraction() * clients) / rate);
    await OPERATIONS[random.below(OPERATIONS.length)](collectionOf(client), random.below(DOCUMENTS));
    if (++counts.operations % 200 !== 0) continue;
    const leaving = client;
    client = await connect().connect();
    await leaving.close();
    counts.reconnections++;
  }
  await client.close();
}

async function sample(admin, endAt) {
  const samples = [];
  while (samples.length < SAMPLES) {
    await sleep(Math.max(0, endAt - performance.now()) / (SAMPLES - samples.length));
    await (await fetch(`${server.httpUrl}/metrics`)).text();
    const { connections } = await admin.db('admin').command({ serverStatus: 1 });
    samples.push({ memory: memoryMiB(server.pid, 'VmRSS'), connections: connections.current });
  }
  return samples;
}

const admin = connect();
await collectionOf(admin).createIndex({ group: 1 });
await collectionOf(admin).insertMany(Array.from({ length: DOCUMENTS }, (_, key) => documentOf(key)));
const endAt = performance.now() + minutes * 60_000;
const [samples] = await Promise.all([sample(admin, endAt), times(clients, () => keepBusy(endAt))]);
const peakMiB = Math.round(memoryMiB(server.pid, 'VmHWM'));
await admin.close();
assert.equal(await server.stop(), 0);

const quarters = [0, 1, 2, 3].map((index) =>
  samples.slice((index * SAMPLES) / 4, ((index + 1) * SAMPLES) / 4),
);
const meanMiBByQuarter = quarters.map((part) =>
  Math.round(part.reduce((sum, { memory }) => sum + memory, 0) / part.length),
);
const fewestConnections = Math.min(...[...quarters[1], ...quarters[2]].map(({ connections }) => connections));
console.log({ minutes, clients, ...counts, fewestConnections, meanMiBByQuarter, peakMiB });
assert.ok(fewestConnections >= clients);
assert.ok(meanMiBByQuarter[3] <= (1 + MOST_GROWTH) * meanMiBByQuarter[1], 'memory grew');
