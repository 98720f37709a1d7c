// Runs a built copy of LinkbenchX (Percona-Lab/linkbenchX). It uses the database `graph-linkbench`.
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { runProgram } from './program.ts';
import type { OperationResult, PhaseResult } from './result.ts';

export const LINKBENCH_MIXES = ['lb-original', 'lb-mixed', 'lb-update-only'] as const;
export const LINKBENCH_DATABASE = 'graph-linkbench';

export interface LinkbenchLoad {
  /** The folder of the built copy. */
  readonly home: string;
  readonly uri: string;
  readonly nodes: number;
  /** `real` is LinkBench's measured distribution, which gives one node a million links at any scale. */
  readonly linksPerNode: number | 'real';
  /** 1: plain writes. 2: LinkbenchX's own two-phase commits. */
  readonly transactionLevel: 1 | 2;
  /** 40 unless given. */
  readonly threads?: number;
  /** More of LinkbenchX's properties, which win over ours. */
  readonly properties?: Readonly<Record<string, string | number>>;
}

export interface LinkbenchRun extends LinkbenchLoad {
  readonly mix: (typeof LINKBENCH_MIXES)[number];
  /** In all; each thread sends an equal share. */
  readonly requests: number;
}

export interface LinkbenchResult extends PhaseResult {
  /**
   * Inserts refused because LinkbenchX gave two nodes one id, which `failures` leaves out. Each of its threads
   * sets the shared counter as it connects, and can set it back while another has begun to add nodes.
   */
  readonly reusedNodeIds: number;
}

const DEFAULT_THREADS = 40;
/** The closed-loop driver. The one that bin/linkbench starts needs a fixed request rate, and an old JVM. */
const MAIN_CLASS = 'com.facebook.LinkBench.LinkBenchDriver';
/** Percentiles come as a bucket's bounds; the upper one is taken, or the maximum if that is less. */
const LATENCY_LINE = /: (\w+) count = (\d+) .* p99 = \[[\d.]+,([\d.]+)\]ms +max = ([\d.]+)ms/g;
const REUSED_NODE_ID = /^ERROR .*: ADD_NODE error .*E11000 .*\.node index: _id_ /gm;
const LOAD_SUMMARY = /LOAD PHASE COMPLETED.* Loaded (\d+) links.* Links\/second = (\d+)/;
const REQUEST_SUMMARY = /REQUEST PHASE COMPLETED\. (\d+) requests.* Requests\/second = (\d+)/;

function parse(output: string, summaryPattern: RegExp): LinkbenchResult {
  const summary = summaryPattern.exec(output);
  if (summary === null) throw new Error(`LinkbenchX did not finish:\n${output}`);
  const byOperation: Record<string, OperationResult> = {};
  for (const [, name, count, p99, max] of output.matchAll(LATENCY_LINE)) {
    byOperation[name] = { count: Number(count), p99Ms: Math.min(Number(p99), Number(max)) };
  }
  const reusedNodeIds = output.match(REUSED_NODE_ID)?.length ?? 0;
  return {
    operations: Number(summary[1]),
    failures: (output.match(/^ERROR /gm)?.length ?? 0) - reusedNodeIds,
    reusedNodeIds,
    opsPerSecond: Number(summary[2]),
    p99Ms: Math.max(...Object.values(byOperation).map(({ p99Ms }) => p99Ms)),
    byOperation,
    output,
  };
}

function propertiesText(settings: LinkbenchLoad, own: Readonly<Record<string, number | boolean>>): string {
  const { hostname, port, username, password, search } = new URL(settings.uri);
  const degrees = { nlinks_func: 'const', nlinks_config: 0, nlinks_default: settings.linksPerNode };
  const properties = {
    host: hostname,
    port,
    user: username,
    password,
    connection_options: search.slice(1),
    dbid: LINKBENCH_DATABASE,
    maxid1: settings.nodes + 1,
    transaction_support_level: settings.transactionLevel,
    load_random_seed: 1,
    request_random_seed: 1,
    ...(settings.linksPerNode === 'real' ? {} : degrees),
    ...own,
    ...settings.properties,
  };
  return Object.entries(properties)
    .map(([name, value]) => `${name} = ${value}\n`)
    .join('');
}

/** Its shipped settings come first and ours after, in one file: of two lines for a property, the later holds. */
async function launch(settings: LinkbenchLoad, phaseFlag: string, ours: string): Promise<string> {
  const home = resolve(settings.home);
  const jar = join(home, 'target', 'FacebookLinkBench.jar');
  if (!existsSync(jar)) throw new Error(`${jar} is missing: name the folder of a built LinkbenchX`);
  const shipped = await readFile(join(home, 'config', 'LinkConfigMongoDBv2.properties'), 'utf8');
  const folder = await mkdtemp(join(tmpdir(), 'flashlane-linkbench-'));
  try {
    const file = join(folder, 'linkbench.properties');
    await writeFile(file, `${shipped}\n${ours}`);
    const args = ['-Duser.language=en', '-cp', jar, MAIN_CLASS, '-c', file, phaseFlag];
    return await runProgram('java', args, { env: { LINKBENCH_HOME: home }, timeoutMs: 24 * 3600_000 });
  } finally {
    await rm(folder, { recursive: true });
  }
}

/**
 * Its operations are the links loaded. The database should be empty. It has no latencies, since
 * LinkbenchX records a load's in the wrong unit.
 */
export async function loadLinkbench(settings: LinkbenchLoad): Promise<LinkbenchResult> {
  const loaders = Math.min(settings.threads ?? DEFAULT_THREADS, 16);
  // Nodes go first and alone, so that no other thread can set their id counter back.
  const nodes = await launch(settings, '-l', propertiesText(settings, { loaders: 0 }));
  const links = await launch(settings, '-l', propertiesText(settings, { loaders, generate_nodes: false }));
  return { ...parse(links + nodes, LOAD_SUMMARY), p99Ms: Number.NaN, byOperation: {} };
}

/** Each thread pauses for up to two seconds as it connects, and LinkbenchX counts that time. */
export async function runLinkbench(settings: LinkbenchRun): Promise<LinkbenchResult> {
  const requesters = settings.threads ?? DEFAULT_THREADS;
  const mixFile = new URL(`../../../scripts/clients/linkbench/${settings.mix}.properties`, import.meta.url);
  const own = propertiesText(settings, { requesters, requests: Math.ceil(settings.requests / requesters) });
  return parse(await launch(settings, '-r', `${await readFile(mixFile, 'utf8')}\n${own}`), REQUEST_SUMMARY);
}
