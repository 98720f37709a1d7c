import { SIZE_HEADINGS, SIZES } from './growth.ts';
import { checkpoint, DRIVER_DATABASE, loadThroughDriver } from './load.ts';
import { interleave, median, ratioOf, type Section } from './report.ts';
import { newFolder, type Server, startFlashlane } from './servers.ts';

const UPDATED_RECORDS = 10_000;

/** Keys are hashes, so the lowest ones are spread over the whole collection, however large it is. */
const CASES = [
  { name: 'Empty', passes: 0, order: { $natural: 1 } },
  { name: '50,000 updates to the first 10,000 records', passes: 5, order: { $natural: 1 } },
  { name: '100,000 updates to them', passes: 10, order: { $natural: 1 } },
  { name: '10,000 updates spread over all records', passes: 1, order: { _id: 1 } },
] as const;

type Case = (typeof CASES)[number];

interface Side {
  readonly dbpath: string;
  server: Server;
}

function startOn(dbpath: string): Promise<Server> {
  // Ageing would add the same time to both sides, and so flatter the ratio.
  return startFlashlane({ dbpath, syncdelay: 0, aged: 'off' });
}

async function fillJournal(server: Server, { passes, order }: Case): Promise<void> {
  const table = server.client.db(DRIVER_DATABASE).collection('usertable');
  const records = await table
    .find({}, { projection: { _id: 1 }, sort: order, limit: UPDATED_RECORDS })
    .toArray();
  const filter = { _id: { $in: records.map(({ _id }) => _id) } };
  await checkpoint(server);
  for (let pass = 0; pass < passes; pass++) {
    await table.updateMany(filter, { $inc: { version: 1 } }, { writeConcern: { j: true } });
  }
}

export async function restartAfterCrash(rounds: number): Promise<Section> {
  const sides: Side[] = [];
  for (const records of SIZES) {
    const dbpath = newFolder();
    const server = await startOn(dbpath);
    await loadThroughDriver(server, records);
    sides.push({ dbpath, server });
  }
  const rows = [];
  for (const journal of CASES) {
    const [small, large] = await interleave(sides, rounds, async (side) => {
      await fillJournal(side.server, journal);
      await side.server.kill();
      side.server = await startOn(side.dbpath);
      return side.server.startMs;
    });
    rows.push([journal.name, median(small), median(large), ratioOf(large, small)]);
  }
  for (const { server } of sides) await server.kill();
  return {
    title: 'Restart after a crash',
    headings: ['Journal', ...SIZE_HEADINGS.map((heading) => `${heading}, ms`), 'Ratio'],
    rows,
  };
}
