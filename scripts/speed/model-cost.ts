import { MiB } from '../../storage/platform/units.ts';
import { checkpoint, cpuPerOperation, loadGoYcsb, runGoYcsb } from './load.ts';
import { interleave, median, ratioOf, type Section } from './report.ts';
import { type Server, startFlashlane, startWithoutDrive } from './servers.ts';

const RECORDS = 20_000;
/** Small and aged, so that all four drives collect garbage all the time. */
const CAPACITY_BYTES: number = 256 * MiB;
const CASES = [
  { name: 'In cache', cacheBytes: 256 * MiB, operations: 30_000 },
  { name: 'Cache a quarter of the data', cacheBytes: 6 * MiB, operations: 15_000 },
] as const;

async function measure(server: Server, operations: number): Promise<{ rate: number; cpuMicros: number }> {
  let rate = 0;
  const cpuMicros = await cpuPerOperation(server, operations, async () => {
    rate = (await runGoYcsb({ uri: server.uri, workload: 'a', records: RECORDS, operations })).opsPerSecond;
  });
  return { rate, cpuMicros };
}

export async function modelCost(rounds: number): Promise<Section> {
  const rows = [];
  for (const { name, cacheBytes, operations } of CASES) {
    const servers = [
      await startWithoutDrive(cacheBytes, CAPACITY_BYTES),
      await startFlashlane({
        'cache-size': cacheBytes,
        capacity: CAPACITY_BYTES,
        shadow: 'none,file,boundary',
      }),
    ];
    for (const server of servers) {
      await loadGoYcsb(server.uri, RECORDS);
      await checkpoint(server);
      await measure(server, operations);
    }
    const results = await interleave(servers, rounds, (server) => measure(server, operations));
    const [bareRates, rates] = results.map((runs) => runs.map((run) => run.rate));
    const [bareCpu, cpu] = results.map((runs) => runs.map((run) => run.cpuMicros));
    rows.push([name, median(bareRates), median(rates), ratioOf(rates, bareRates), ratioOf(cpu, bareCpu)]);
    for (const server of servers) await server.kill();
  }
  return {
    title: 'The cost of the drive model and three shadows',
    headings: ['YCSB A', 'No model, operations a second', 'Four drives', 'Throughput ratio', 'CPU ratio'],
    rows,
  };
}
