import assert from 'node:assert/strict';
import { test } from 'node:test';
import { installYcsb, loadYcsb, runYcsb } from '../../scripts/clients/ycsb.ts';
import { serve } from './servers.ts';

const RECORDS = 10_000;
const OPERATIONS = 6000;

await installYcsb();

test('YCSB loads and runs workloads A to F with 40 threads and no failed operation', async (t) => {
  // The cache is smaller than the data, so reads and evictions go through the drive model.
  const { uri } = await serve(t, { cacheSize: '8MiB', timing: true });
  // With this property YCSB compares every value it reads with the one it wrote.
  const settings = { uri, records: RECORDS, properties: { dataintegrity: true } };
  const load = await loadYcsb(settings);
  assert.deepEqual([load.operations, load.failures], [RECORDS, 0], load.output);
  for (const workload of ['a', 'b', 'c', 'f', 'd', 'e']) {
    const run = await runYcsb({ ...settings, workload, operations: OPERATIONS });
    t.diagnostic(`${workload}: ${run.operations} operations, ${run.failures} failed`);
    assert.ok(run.failures === 0 && run.operations >= OPERATIONS, run.output);
    settings.records += run.byOperation.INSERT?.count ?? 0;
  }
});
