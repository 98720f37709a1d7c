import {
  CLIENTS,
  cpuPerOperation,
  loadGoYcsb,
  loadThroughDriver,
  runGoYcsb,
  startDriverClients,
  ycsbA,
} from './load.ts';
import { interleave, median, ratioOf, type Section } from './report.ts';
import { type Server, startCanned, startFlashlane } from './servers.ts';

const RECORDS = 10_000;
const OPERATIONS = 20_000;
/** The compiler is still at work, on threads that count, for the first 30,000 operations or so. */
const WARM_UP_ROUNDS = 2;

export async function cpuAgainstCanned(rounds: number): Promise<Section> {
  const servers = [await startFlashlane(), await startCanned()];
  await loadThroughDriver(servers[0], RECORDS);
  await loadGoYcsb(servers[0].uri, RECORDS);
  const workload = ycsbA(RECORDS);
  const clients: Record<string, (server: Server) => Promise<unknown>> = {
    'Node driver': (server) => startDriverClients(server, workload, { operationLimit: OPERATIONS }).finished,
    'go-ycsb': ({ uri }) => runGoYcsb({ uri, workload: 'a', records: RECORDS, operations: OPERATIONS }),
  };
  const rows = [];
  for (const [name, run] of Object.entries(clients)) {
    await interleave(servers, WARM_UP_ROUNDS, run);
    const [ours, canned] = await interleave(servers, rounds, (server) =>
      cpuPerOperation(server, OPERATIONS, () => run(server)),
    );
    rows.push([`${name}, ${CLIENTS} connections`, median(ours), median(canned), ratioOf(ours, canned)]);
  }
  for (const server of servers) await server.kill();
  return {
    title: 'Server CPU for one operation',
    headings: ['YCSB A in cache', 'Flashlane, µs', 'Canned replies, µs', 'Ratio'],
    rows,
  };
}
