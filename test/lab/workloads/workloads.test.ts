import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startClients } from '../../../lab/workloads/clients.ts';
import { createWorkload, nominalWindowOperations, WORKLOAD_NAMES } from '../../../lab/workloads/workloads.ts';
import { sleep } from '../../../storage/platform/clock.ts';
import { VirtualClock } from '../../../storage/platform/virtual-clock.ts';
import { assertNear } from '../../support/near.ts';

const EMPTY_REPLY = { count: 0, isUpserted: false, firstDocument: () => undefined };

function workloadOf(workload, overrides = {}) {
  return createWorkload({ workload, records: 2000, keys: 'zipfian', seed: 1, ...overrides });
}

async function commandsOf(workload, count) {
  const commands = [];
  const send = async (command) => commands.push(command) && EMPTY_REPLY;
  for (let index = 0; index < count; index++) await workload.next().run(send);
  return commands;
}

async function hottestKey(workload, count) {
  const counts = new Map();
  for (const { updates } of await commandsOf(workload, count)) {
    counts.set(updates[0].q._id, (counts.get(updates[0].q._id) ?? 0) + 1);
  }
  const [key, hits] = [...counts].sort((left, right) => right[1] - left[1])[0];
  return { key, share: hits / count };
}

// Create, read, update and delete, from Table 1 of the DSM paper.
const TABLE_1 = {
  'y-update-heavy': [0, 50, 50, 0],
  'y-update-only': [0, 0, 100, 0],
  'lb-original': [12, 69, 15, 4],
  'lb-mixed': [12, 0, 84, 4],
  'lb-update-only': [0, 0, 100, 0],
};
const CLASSES = [/^add/, /^(read|get|count|list)/, /^update/, /^delete/];

for (const name of WORKLOAD_NAMES) {
  test(`${name} has the paper's mix of operations`, () => {
    const workload = workloadOf(name);
    const names = Array.from({ length: 20_000 }, () => workload.next().name);
    CLASSES.forEach((pattern, index) => {
      const percent = names.filter((operation) => pattern.test(operation)).length / 200;
      assertNear(percent, TABLE_1[name][index], TABLE_1[name][index] % 100 === 0 ? 0 : 1.2, String(pattern));
    });
  });

  test(`${name} loads as many documents as it says, and repeats itself for a seed`, async () => {
    const workload = workloadOf(name);
    const loaded = [...workload.load()].flatMap(({ documents = [] }) => documents);
    assert.equal(loaded.length, workload.documentCount);
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => commandsOf(workloadOf(name, { seed }), 50)),
    );
    assert.deepEqual(again, first);
    assert.notDeepEqual(other, first);
  });
}

test("YCSB's records have the real tool's keys and fields", () => {
  const [{ documents }] = workloadOf('y-update-only').load();
  assert.deepEqual(
    documents.slice(0, 2).map(({ _id }) => _id),
    ['user6284781860667377211', 'user8517097267634966620'],
  );
  assert.deepEqual(
    Object.values(documents[0])
      .slice(1)
      .map(({ length }) => length),
    Array(10).fill(100),
  );
});

test('zipfian keys have a hottest one that stays, uniform keys have none, and a moving one moves', async () => {
  const period = 2 * nominalWindowOperations('y-update-only', 20_000);
  const twoPeriods = async (keys) => {
    const workload = workloadOf('y-update-only', { keys, records: 20_000 });
    return [await hottestKey(workload, period), await hottestKey(workload, period)];
  };
  const [zipfian, uniform, moving] = await Promise.all(['zipfian', 'uniform', 'moving'].map(twoPeriods));
  assert.equal(zipfian[0].key, zipfian[1].key);
  assert.ok(uniform[0].share < 0.003);
  assert.notEqual(moving[0].key, moving[1].key);
  for (const { share } of [...zipfian, ...moving]) assertNear(share, 0.038, 0.01);
});

async function runInVirtualTime(serve, options, whileRunning = () => {}) {
  const clock = new VirtualClock();
  const seen = [];
  const send = () => Promise.resolve(serve(clock)).then(() => EMPTY_REPLY);
  const onOperation = (_name, latencyMs, error) => seen.push({ latencyMs, error });
  const clients = startClients(workloadOf('y-update-only'), { send, clock, onOperation, ...options });
  whileRunning(clock, clients);
  await clock.run(clients.finished);
  return { seen, elapsedMs: clock.now() };
}

test('closed-loop clients overlap and stop at the limit', async () => {
  const { seen, elapsedMs } = await runInVirtualTime((clock) => sleep(clock, 5), {
    clients: 4,
    operationLimit: 40,
  });
  assert.deepEqual([seen.length, elapsedMs], [40, 50]);
});

test('a paced operation counts the time that it waited behind a slow one', async () => {
  const options = { clients: 1, opsPerSecond: 100, operationLimit: 3 };
  const { seen } = await runInVirtualTime((clock) => sleep(clock, 30), options);
  assert.deepEqual(
    seen.map(({ latencyMs }) => latencyMs),
    [30, 50, 70],
  );
});

test('slowly paced clients stop promptly', async () => {
  const stopSoon = (clock, clients) => clock.after(1500, clients.stop);
  const { seen, elapsedMs } = await runInVirtualTime(() => {}, { clients: 40, opsPerSecond: 1 }, stopSoon);
  assert.equal(seen.length, 2);
  assert.ok(elapsedMs <= 1600);
});

test('a failed operation is reported and its client carries on', async () => {
  const refuse = () => Promise.reject(new Error('refused'));
  const { seen } = await runInVirtualTime(refuse, { clients: 1, operationLimit: 2 });
  assert.deepEqual(
    seen.map(({ error }) => error.message),
    ['refused', 'refused'],
  );
});
