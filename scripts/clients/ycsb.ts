// Runs go-ycsb, PingCAP's port of YCSB, with its own MongoDB binding. It always uses `ycsb.usertable`.
import { installFromGo } from './install.ts';
import { runProgram } from './program.ts';
import type { OperationResult, PhaseResult } from './result.ts';

type Properties = Readonly<Record<string, string | number | boolean>>;

/** YCSB's core workloads as Cooper et al. (SoCC 2010) define them; go-ycsb's own files make most uniform. */
const WORKLOADS = {
  a: { readproportion: 0.5, updateproportion: 0.5 },
  b: { readproportion: 0.95, updateproportion: 0.05 },
  c: { readproportion: 1 },
  d: { readproportion: 0.95, insertproportion: 0.05, requestdistribution: 'latest' },
  e: { scanproportion: 0.95, insertproportion: 0.05, maxscanlength: 100 },
  f: { readproportion: 0.5, readmodifywriteproportion: 0.5 },
  'update-only': { updateproportion: 1 },
} as const satisfies Record<string, Properties>;

export type YcsbWorkload = keyof typeof WORKLOADS;

interface YcsbLoad {
  readonly uri: string;
  /** For a run: all there are, including those that `d` and `e` inserted before. */
  readonly records: number;
  /** 40 unless given. */
  readonly threads?: number;
  /** More of go-ycsb's properties, which win over ours. */
  readonly properties?: Properties;
}

export interface YcsbRun extends YcsbLoad {
  readonly workload: YcsbWorkload;
  readonly operations: number;
}

const SUMMARY_LINE = /^(\w+)\s+- Takes\(s\): \S+, Count: (\d+), OPS: ([\d.]+),.* 99th\(us\): (\d+)/gm;

export function installYcsb(): Promise<string> {
  return installFromGo('github.com/pingcap/go-ycsb', 'v1.0.3', 'go-ycsb');
}

function parse(output: string): PhaseResult {
  const summary = output.split('Run finished').at(1);
  if (summary === undefined) throw new Error(`go-ycsb did not finish:\n${output}`);
  const byOperation: Record<string, OperationResult> = {};
  let total = { operations: 0, opsPerSecond: 0, p99Ms: 0 };
  let failures = 0;
  for (const [, name, count, rate, p99] of summary.matchAll(SUMMARY_LINE)) {
    const p99Ms = Number(p99) / 1000;
    if (name === 'TOTAL') total = { operations: Number(count), opsPerSecond: Number(rate), p99Ms };
    else if (name.endsWith('_ERROR')) failures += Number(count);
    else byOperation[name] = { count: Number(count), p99Ms };
  }
  return { ...total, failures, byOperation, output };
}

async function runPhase(phase: 'load' | 'run', settings: YcsbLoad, own: Properties): Promise<PhaseResult> {
  const properties: Properties = {
    'mongodb.url': settings.uri,
    // Its profiler would otherwise listen on every interface.
    'debug.pprof': '127.0.0.1:0',
    recordcount: settings.records,
    threadcount: settings.threads ?? 40,
    ...own,
    ...settings.properties,
  };
  const args = Object.entries(properties).flatMap(([name, value]) => ['-p', `${name}=${value}`]);
  return parse(await runProgram(await installYcsb(), [phase, 'mongodb', ...args]));
}

export function loadYcsb(settings: YcsbLoad): Promise<PhaseResult> {
  return runPhase('load', settings, {});
}

export function runYcsb(settings: YcsbRun): Promise<PhaseResult> {
  return runPhase('run', settings, {
    operationcount: settings.operations,
    // Its zipfian keys reach one past this count, where nothing was loaded.
    insertcount: settings.records - 1,
    requestdistribution: 'zipfian',
    readproportion: 0,
    updateproportion: 0,
    ...WORKLOADS[settings.workload],
  });
}
