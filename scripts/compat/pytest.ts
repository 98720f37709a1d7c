// Runs one folder of documentdb/functional-tests and reads the outcome of each case.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { installFromPip } from '../clients/install.ts';

export const CORE_TESTS = 'documentdb_tests/compatibility/tests/core';

const REQUIREMENTS: readonly string[] = [
  'pytest==9.2.0',
  'pytest-json-report==1.5.0',
  'pytest-timeout==2.4.0',
  'pymongo==4.20.3',
  'pyyaml==6.0.5',
];
/** Some cases failed, or none was selected. Other statuses mean that pytest itself failed. */
const NORMAL_STATUSES: readonly unknown[] = [0, 1, 5];

export interface Case {
  /** From the `core` folder. */
  readonly id: string;
  readonly outcome: 'passed' | 'failed' | 'error' | 'skipped' | 'xfailed' | 'xpassed';
  readonly message: string;
}

interface PytestRun {
  readonly suite: string;
  readonly folder: string;
  readonly paths: readonly string[];
  readonly uri: string;
  /** Holds compiled Python, the last failures and the report, so that the suite's folder stays as it is. */
  readonly workFolder: string;
  readonly extraArguments: readonly string[];
}

interface Stage {
  readonly crash?: { readonly message: string };
}

interface Report {
  readonly tests: readonly { nodeid: string; outcome: Case['outcome']; setup?: Stage; call?: Stage }[];
  readonly collectors?: readonly { nodeid: string; outcome: string; longrepr?: string }[];
}

function casesOf({ tests, collectors = [] }: Report): Case[] {
  const idOf = (nodeid: string): string => nodeid.replace(/^.*?tests\/core\//, '');
  return [
    ...tests.map(({ nodeid, outcome, setup, call }) => ({
      id: idOf(nodeid),
      outcome,
      message: (call ?? setup)?.crash?.message ?? '',
    })),
    ...collectors
      .filter(({ outcome }) => outcome === 'failed')
      .map(({ nodeid, longrepr = '' }): Case => ({ id: idOf(nodeid), outcome: 'error', message: longrepr })),
  ];
}

export async function runPytest({
  suite,
  folder,
  paths,
  uri,
  workFolder,
  extraArguments,
}: PytestRun): Promise<Case[]> {
  const packages = await installFromPip('functional-tests-1', ...REQUIREMENTS);
  const reportPath = join(workFolder, `report-${process.pid}.json`);
  const args = [
    ...['-m', 'pytest', ...paths, '-qqqq', '--tb=no', '--no-summary', '--color=no'],
    // Without a connection string the suite would look for servers on well-known ports.
    ...[`--connection-string=${uri}`, '--engine-name=mongodb', '--continue-on-collection-errors'],
    ...[
      '--timeout=60',
      '--timeout-method=signal',
      '-o',
      `cache_dir=${join(workFolder, folder.replace('*', ''))}`,
    ],
    ...[
      '--json-report',
      `--json-report-file=${reportPath}`,
      '--json-report-omit',
      'keywords',
      'traceback',
      'streams',
      'log',
    ],
    ...extraArguments,
  ];
  const env = {
    ...process.env,
    PYTHONPATH: packages,
    PYTHONPYCACHEPREFIX: join(workFolder, 'python'),
    PYTHONDONTWRITEBYTECODE: '',
  };
  const child = spawn('python3', args, { cwd: suite, env, stdio: ['ignore', 'ignore', 'inherit'] });
  const stop = (): boolean => child.kill();
  process.once('exit', stop);
  const [status] = await once(child, 'close');
  process.off('exit', stop);
  if (!NORMAL_STATUSES.includes(status)) throw new Error(`pytest ended with status ${status} in ${folder}`);
  const report: Report = JSON.parse(await readFile(reportPath, 'utf8'));
  await Promise.all([reportPath, `${reportPath}.deselected.json`].map((path) => rm(path, { force: true })));
  return casesOf(report);
}
