import type { SubcommandEntry } from './subcommand.ts';

export const SUBCOMMANDS: Readonly<Record<string, SubcommandEntry>> = {
  serve: {
    summary: 'Run the server',
    load: () => import('./commands/serve.ts'),
  },
  demo: {
    summary: 'Run a small aged drive under a graph workload, with the live page',
    load: () => import('./commands/demo.ts'),
  },
  check: {
    summary: 'Verify every checksum, tree, index and extent of a data folder, offline',
    load: () => import('./commands/check.ts'),
  },
  replay: {
    summary: 'Run a recorded trace through the drive, once for each policy',
    load: () => import('./commands/replay.ts'),
  },
  compare: {
    summary: 'Run a workload on the real engine in virtual time, once for each policy',
    load: () => import('./commands/compare.ts'),
  },
  bench: {
    summary: 'Drive a workload through the mongodb driver against any server',
    load: () => import('./commands/bench.ts'),
  },
};
