import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createScraper, FAMILIES } from '../../../proxy/metrics/scrape.ts';
import { GiB } from '../../../storage/platform/units.ts';
import { readProjectFile } from '../../support/dashboards.ts';
import { openObserved, scrape } from '../../support/observed.ts';

const DURATION = 'flashlane_operation_duration_seconds';

/** Loads the collections, then gives DSM a window of updates to judge. */
async function loadAndUpdate(client, names) {
  const collections = names.map((name) => client.db('app').collection(name));
  await Promise.all(collections.map((collection) => collection.insertOne({ _id: 1 })));
  await client.db('admin').command({ markLoaded: 1 });
  await Promise.all(collections.map((collection) => collection.insertOne({ _id: 2 })));
  await client.db('admin').command({ fsync: 1 });
}

test('the fixed metrics are there, at 0, before any traffic', async (t) => {
  const { all } = await scrape((await openObserved(t)).httpUrl);
  for (const name of [
    'flashlane_operations_total',
    'flashlane_operation_errors_total',
    `${DURATION}_count`,
  ]) {
    assert.deepEqual(all(name, { op: 'update' }), [{ name, labels: { op: 'update' }, value: 0 }]);
  }
  for (const name of ['flash_written_bytes', 'gc_copied_bytes', 'erases']) {
    assert.deepEqual(
      all(`flashlane_ssd_${name}_total`).map(({ labels }) => labels),
      [
        { policy: 'dsm', role: 'primary' },
        { policy: 'none', role: 'shadow' },
      ],
    );
  }
  assert.equal(all('flashlane_ssd_host_written_bytes_total', { policy: 'dsm' }).length, 8);
  assert.equal(all('process_resident_memory_bytes').length, 1);
});

test('commands and errors are counted by name, and made-up names share one label', async (t) => {
  const { client, httpUrl, durations } = await openObserved(t);
  const users = client.db('app').collection('users');
  await users.insertOne({ _id: 1 });
  await assert.rejects(users.insertOne({ _id: 1 }));
  await users.findOne({});
  await assert.rejects(users.findOne({ $nonsense: 1 }));
  for (const name of ['first', 'second']) await assert.rejects(client.db('app').command({ [name]: 1 }));

  const { all, sum } = await scrape(httpUrl);
  for (const [op, errors] of [
    ['insert', 1],
    ['find', 1],
    ['unknown', 2],
  ]) {
    assert.equal(sum('flashlane_operations_total', { op }), 2, op);
    assert.equal(sum('flashlane_operation_errors_total', { op }), errors, op);
  }
  assert.equal(sum('flashlane_documents_total', { action: 'inserted' }), 1);

  const findSeconds = durations.filter(({ op }) => op === 'find').map(({ durationMs }) => durationMs / 1000);
  for (const { labels, value } of all(`${DURATION}_bucket`, { op: 'find' })) {
    assert.match(labels.le, /^([\d.]{1,8}|\+Inf)$/);
    const bound = labels.le === '+Inf' ? Number.POSITIVE_INFINITY : Number(labels.le);
    assert.equal(value, findSeconds.filter((seconds) => seconds <= bound).length, labels.le);
  }
  assert.ok(Math.abs(sum(`${DURATION}_sum`, { op: 'find' }) - findSeconds[0] - findSeconds[1]) < 1e-9);
});

test("each drive's counters add up, and a shadow reports no time", async (t) => {
  const { client, httpUrl } = await openObserved(t);
  await client
    .db('app')
    .collection('big')
    .insertMany(Array.from({ length: 500 }, () => ({ text: 'x'.repeat(8000) })));
  await client.db('admin').command({ fsync: 1 });

  const { all, sum } = await scrape(httpUrl);
  for (const policy of ['dsm', 'none']) {
    const read = (name) => sum(`flashlane_ssd_${name}`, { policy });
    assert.ok(read('gc_copied_bytes_total') > 0);
    assert.equal(
      read('flash_written_bytes_total'),
      read('host_written_bytes_total') + read('gc_copied_bytes_total'),
    );
    assert.equal(read('file_written_bytes_total'), read('host_written_bytes_total'));
    assert.equal(read('gc_runs_total'), read('erases_total'));
    assert.equal(read('gc_victim_valid_ratio_count'), read('erases_total'));
  }
  assert.deepEqual(
    all('flashlane_ssd_gc_stall_seconds_total').map(({ labels }) => labels.role),
    ['primary'],
  );
});

test("a collection's name stays one label's text", async (t) => {
  const { client, httpUrl } = await openObserved(t);
  const name = 'a"} 1\nforged_total{b="\\';
  await loadAndUpdate(client, [name]);
  const { all } = await scrape(httpUrl);
  assert.ok(all('flashlane_dsm_region_stream', { owner: `app.${name}` }).length > 0);
  assert.deepEqual(all('forged_total'), []);
});

test('the number of series does not grow with the number of collections', async (t) => {
  const { client, httpUrl } = await openObserved(t, { capacityBytes: GiB, shadows: [] });
  const countSeries = async (prefix, count) => {
    await loadAndUpdate(
      client,
      Array.from({ length: count }, (_, index) => `${prefix}${index}`),
    );
    const { samples } = await scrape(httpUrl);
    return samples.filter(({ name, labels }) => name.startsWith('flashlane_') && labels.op === undefined)
      .length;
  };
  const few = await countSeries('few', 20);
  // At most the hotness of the 32 regions shown can come and go.
  assert.ok((await countSeries('many', 500)) <= few + 32);
});

test('a scrape lets other work run, and still shows one instant', async (t) => {
  const { sources } = await openObserved(t);
  let [timeMs, turns] = [0, 0];
  const slowClock = {
    now: () => timeMs++,
    async nextTurn() {
      turns++;
      sources.operations.observe('find', 1, undefined);
    },
  };
  const text = await createScraper(sources, slowClock)();
  assert.ok(turns >= FAMILIES.length);
  assert.match(text, /^flashlane_operations_total\{op="find"\} 0$/m);
  assert.match(text, /^flashlane_operation_duration_seconds_count\{op="find"\} 0$/m);
});

test('the manual lists every metric and every alert', () => {
  const manual = readProjectFile('docs/monitoring.md');
  for (const { name } of FAMILIES) assert.ok(manual.includes(`\`${name.replace('flashlane_', '')}`), name);
  for (const [, alert] of readProjectFile('dashboards/prometheus/rules.yml').matchAll(/alert: (\w+)/g)) {
    assert.ok(manual.includes(alert), alert);
  }
});
