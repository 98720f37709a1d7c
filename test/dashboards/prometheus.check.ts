// Needs `prometheus` and `promtool` on the path.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { stringify } from 'yaml';
import { latencyBucket } from '../../proxy/metrics/latency.ts';
import { committedDashboards, committedPanels, projectPath, readYaml } from '../support/dashboards.ts';
import { awaitPlacement, spawnDemo } from '../support/demo.ts';
import { eventually, openObserved, scrape } from '../support/observed.ts';
import { tempFile } from '../support/temp-folder.ts';

const CONFIG = 'dashboards/prometheus/prometheus.yml';
const RULES = 'dashboards/prometheus/rules.yml';
const VARIABLES = { __rate_interval: '20s', __range: '15m', job: 'flashlane', instance: '.+', policy: 'dsm' };

function promtool(args, input) {
  return execFileSync('promtool', args, { input, encoding: 'utf8' });
}

/** Runs the committed configuration, but faster and against `httpUrl`. Gives a function that calls its API. */
async function startPrometheus(t, httpUrl) {
  const config = readYaml(CONFIG);
  config.global = { scrape_interval: '2s', evaluation_interval: '1s' };
  config.rule_files = [projectPath(RULES)];
  config.scrape_configs[0].static_configs = [{ targets: [new URL(httpUrl).host] }];
  const path = tempFile('prometheus.yml', stringify(config));
  const flags = [
    `--config.file=${path}`,
    `--storage.tsdb.path=${dirname(path)}/data`,
    '--web.listen-address=127.0.0.1:0',
  ];
  const child = spawn('prometheus', flags, { stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(child, 'close');
  t.after(() => child.kill() && closed);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const [, address] = await eventually(
    'Prometheus to start',
    () => log.includes('ready to receive') && /"Listening on" address=(\S+)/.exec(log),
  );
  return async (route, parameters = {}) => {
    const reply = await (
      await fetch(`http://${address}/api/v1/${route}?${new URLSearchParams(parameters)}`)
    ).json();
    assert.equal(reply.status, 'success', `${reply.error}: ${JSON.stringify(parameters)}`);
    return reply.data;
  };
}

function fillIn(expression) {
  return expression.replace(/\$(\w+)/g, (_, name) => VARIABLES[name] ?? assert.fail(`No variable ${name}`));
}

async function valuesOf(api, expression) {
  const { result } = await api('query', { query: fillIn(expression) });
  return result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
}

/** Retries, since rates need a few scrapes, and then names every query that still has no numbers. */
async function assertAllReturnData(api, queries) {
  let silent = queries;
  const askAgain = async () => {
    const results = await Promise.all(silent.map(({ expr }) => valuesOf(api, expr)));
    silent = silent.filter(({ legendFormat = '' }, index) => {
      const labels = [...legendFormat.matchAll(/\{\{(\w+)\}\}/g)].map(([, label]) => label);
      const isWhole = (series) =>
        Number.isFinite(series.value) && labels.every((label) => label in series.labels);
      return results[index].length === 0 || !results[index].every(isWhole);
    });
    return silent.length === 0;
  };
  await eventually('data', askAgain, 60_000).catch((error) => {
    assert.fail(`${error.message}\n${silent.map(({ expr }) => expr).join('\n')}`);
  });
}

test('promtool accepts the configuration and the rules, and each alert fires when it should', () => {
  assert.match(promtool(['check', 'config', projectPath(CONFIG)]), /SUCCESS: \d+ rules found/);
  assert.match(promtool(['test', 'rules', projectPath('test/dashboards/rules-cases.yml')]), /SUCCESS/);
});

test('Prometheus scrapes a loaded server', async (t) => {
  const demo = await spawnDemo(t);
  const api = await startPrometheus(t, demo.httpUrl);
  await awaitPlacement(demo);

  await t.test('promtool accepts its metrics', async () => {
    assert.equal(promtool(['check', 'metrics'], (await scrape(demo.httpUrl)).text), '');
  });
  await t.test("every panel's queries return numbers, with the labels that their legends use", async (t) => {
    const queries = committedPanels().flatMap(({ targets }) => targets);
    await assertAllReturnData(api, queries);
    t.diagnostic(`${queries.length} queries of ${committedPanels().length} panels`);
  });
  await t.test('every variable has values', async () => {
    for (const { type, query } of committedDashboards().flatMap(({ templating }) => templating.list)) {
      if (type !== 'query') continue;
      const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(query);
      assert.ok((await api(`label/${label}/values`, { 'match[]': fillIn(selector) })).length > 0, query);
    }
  });
  await t.test('every rule runs, every recording rule records, and no alert fires', async () => {
    const recorded = readYaml(RULES).groups.flatMap(({ rules }) =>
      rules.flatMap(({ record }) => record ?? []),
    );
    await assertAllReturnData(
      api,
      recorded.map((expr) => ({ expr })),
    );
    for (const { name, health, state } of (await api('rules')).groups.flatMap(({ rules }) => rules)) {
      assert.ok(health === 'ok' && state !== 'firing', name);
    }
  });
});

test("Prometheus's p99 is within a bucket of the p99 of the exact durations", async (t) => {
  const { client, httpUrl, durations } = await openObserved(t);
  const api = await startPrometheus(t, httpUrl);
  const items = client.db('app').collection('items');
  for (let index = 0; index < 2000; index++) {
    await items.insertOne({ _id: index, size: index }, { writeConcern: { j: index % 20 === 0 } });
    await items.findOne(index % 20 === 0 ? { size: index } : { _id: index });
  }
  const counted = 'min(flashlane_operations_total{op=~"find|insert"})';
  await eventually('a scrape', async () => (await valuesOf(api, counted))[0]?.value === 2000);

  for (const op of ['find', 'insert']) {
    const exact = durations.filter((each) => each.op === op).map(({ durationMs }) => durationMs);
    const exactMs = exact.sort((left, right) => left - right)[Math.ceil(0.99 * exact.length) - 1];
    const [{ value }] = await valuesOf(
      api,
      `histogram_quantile(0.99, flashlane_operation_duration_seconds_bucket{op="${op}"})`,
    );
    t.diagnostic(`${op}: exported ${(1000 * value).toFixed(3)} ms, exact ${exactMs.toFixed(3)} ms`);
    assert.ok(Math.abs(latencyBucket(1000 * value) - latencyBucket(exactMs)) <= 1);
  }
});
