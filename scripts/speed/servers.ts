// Starts the measured servers, each in a process of its own, on loopback and a temporary folder.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MongoClient } from 'mongodb';
import type { Usage } from './usage-probe.ts';

type Flags = Readonly<Record<string, string | number>>;

export interface Server {
  readonly uri: string;
  readonly client: MongoClient;
  /** From the start of the process until it printed its address. */
  readonly startMs: number;
  usage(): Promise<Usage>;
  /** As a crash would. */
  kill(): Promise<void>;
}

const ROOT: string = mkdtempSync(join(tmpdir(), 'flashlane-speed-'));
const running = new Set<ChildProcess>();

process.on('SIGINT', () => process.exit(1));
process.on('SIGTERM', () => process.exit(1));
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(ROOT, { recursive: true, force: true, maxRetries: 3 });
});

export function newFolder(): string {
  return mkdtempSync(join(ROOT, 'data-'));
}

function printedUri(child: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    child.stdout?.on('data', (text: Buffer) => {
      const uri = /mongodb:\/\/\S+/.exec(String(text))?.[0];
      if (uri !== undefined) resolve(uri);
    });
    child.once('exit', (status) => reject(new Error(`A server ended with ${status} before it listened.`)));
  });
}

async function start(module: string, args: readonly string[]): Promise<Server> {
  const beforeMs = performance.now();
  const child = fork(fileURLToPath(new URL(module, import.meta.url)), args, {
    execArgv: ['--import', new URL('./usage-probe.js', import.meta.url).href],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  running.add(child);
  const exited = once(child, 'exit').then(() => running.delete(child));
  const uri = await printedUri(child);
  const client = new MongoClient(uri);
  return {
    uri,
    client,
    startMs: performance.now() - beforeMs,
    async usage(): Promise<Usage> {
      child.send('usage');
      return (await once(child, 'message'))[0];
    },
    async kill(): Promise<void> {
      await client.close();
      child.kill('SIGKILL');
      await exited;
    },
  };
}

export function startFlashlane(flags: Flags = {}): Promise<Server> {
  const all = {
    port: 0,
    'http-port': 0,
    'log-level': 'error',
    timing: 'off',
    shadow: 'off',
    dbpath: newFolder(),
    ...flags,
  };
  return start('../../cli/main.js', [
    'serve',
    ...Object.entries(all).map(([flag, value]) => `--${flag}=${value}`),
  ]);
}

export function startCanned(): Promise<Server> {
  return start('./canned-server.js', []);
}

export function startWithoutDrive(cacheBytes: number, capacityBytes: number): Promise<Server> {
  return start('./driveless-server.js', [newFolder(), String(cacheBytes), String(capacityBytes)]);
}
