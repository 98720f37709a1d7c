// What changes with ten times the data.
import { formatNumber } from '../../lab/text/format.ts';
import { nominalDataBytes } from '../../lab/workloads/workloads.ts';
import { MiB } from '../../storage/platform/units.ts';
import { cpuPerOperation, loadThroughDriver, startDriverClients, ycsbA } from './load.ts';
import { interleave, median, ratioOf, type Section } from './report.ts';
import { type Server, startFlashlane } from './servers.ts';

export const SIZES: readonly number[] = [20_000, 200_000];
export const SIZE_HEADINGS: readonly string[] = SIZES.map((records) => `${formatNumber(records)} records`);
/** Enough for a round to have its share of full garbage collections, and not one or none. */
const OPERATIONS = 40_000;
const FIXED_CACHE_BYTES: number = 16 * MiB;

interface Side {
  readonly server: Server;
  run(): Promise<void>;
}

async function loadedSides(cacheBytesFor: (records: number) => number): Promise<Side[]> {
  const sides = [];
  for (const records of SIZES) {
    const server = await startFlashlane({ 'cache-size': Math.round(cacheBytesFor(records)) });
    await loadThroughDriver(server, records);
    const workload = ycsbA(records);
    const run = (): Promise<void> =>
      startDriverClients(server, workload, { operationLimit: OPERATIONS }).finished;
    await run();
    await run();
    sides.push({ server, run });
  }
  return sides;
}

async function compareSizes(
  label: string,
  sides: readonly Side[],
  rounds: number,
  measure: (side: Side) => Promise<number>,
): Promise<Section['rows'][number]> {
  const [small, large] = await interleave(sides, rounds, measure);
  for (const { server } of sides) await server.kill();
  return [label, median(small), median(large), ratioOf(large, small)];
}

export async function tenTimesTheData(rounds: number): Promise<Section> {
  const cpu = ({ server, run }: Side): Promise<number> => cpuPerOperation(server, OPERATIONS, run);
  const memory = ({ server, run }: Side): Promise<number> =>
    run().then(async () => (await server.usage()).residentBytes / MiB);
  const scaled = (share: number) => (records: number) => share * nominalDataBytes('y-update-heavy', records);
  return {
    title: 'Ten times the data',
    headings: ['YCSB A', ...SIZE_HEADINGS, 'Ratio'],
    rows: [
      await compareSizes(
        'CPU µs for an operation, cache twice the data',
        await loadedSides(scaled(2)),
        rounds,
        cpu,
      ),
      await compareSizes(
        'CPU µs for an operation, cache a quarter of it',
        await loadedSides(scaled(0.25)),
        rounds,
        cpu,
      ),
      await compareSizes(
        `Resident MiB, cache fixed at ${FIXED_CACHE_BYTES / MiB} MiB`,
        await loadedSides(() => FIXED_CACHE_BYTES),
        rounds,
        memory,
      ),
    ],
  };
}
