import type { SubcommandEntry } from './subcommand.ts';

export const SUBCOMMANDS: Readonly<Record<string, SubcommandEntry>> = {
  bench: {
    summary: 'Drive a workload through the mongodb driver against any server',
    load: () => import('./commands/bench.ts'),
  },
};
