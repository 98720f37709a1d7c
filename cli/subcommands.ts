import type { SubcommandEntry } from './subcommand.ts';

export const SUBCOMMANDS: Readonly<Record<string, SubcommandEntry>> = {
  replay: {
    summary: 'Run a recorded trace through the drive, once for each policy',
    load: () => import('./commands/replay.ts'),
  },
  bench: {
    summary: 'Drive a workload through the mongodb driver against any server',
    load: () => import('./commands/bench.ts'),
  },
};
