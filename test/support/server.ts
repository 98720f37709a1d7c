// Real servers on free ports and temporary folders, in this process or in a child.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { MongoClient } from 'mongodb';
import { flagOf } from '../../cli/options/names.ts';
import { OPTIONS } from '../../cli/options/table.ts';
import { startServer } from '../../cli/server/start.ts';
import { MAIN } from './cli.ts';
import { tempFolder } from './temp-folder.ts';

/** Quick to start, and never waits for the drive model. */
const QUICK = { capacity: '1GiB', aged: false, timing: false, shadow: 'off' };

/** Gives { uri, httpUrl, port, httpPort, close() }. Takes the options of `startServer`. */
export function startTestServer(options = {}) {
  return startServer({ ...QUICK, logLevel: 'silent', ...options });
}

/** Runs `use(client, server)` and closes both. */
export async function withServer(options, use) {
  const server = await startTestServer(options);
  const client = new MongoClient(server.uri);
  try {
    return await use(client, server);
  } finally {
    await client.close();
    await server.close();
  }
}

export function flagsFor(options) {
  return Object.entries(options).flatMap(([name, value]) => {
    const flag = `--${flagOf(name)}`;
    if (OPTIONS[name].kind.placeholder === undefined) return value ? [flag] : [];
    return value === undefined ? [] : [flag, String(value)];
  });
}

/** Resolves once `child` has printed both addresses. `stop(signal)` gives its exit code, or null if killed. */
export async function awaitServer(child) {
  const exited = once(child, 'close').then(([code]) => code);
  const killOnExit = () => child.kill('SIGKILL');
  process.on('exit', killOnExit);
  exited.then(() => process.off('exit', killOnExit));
  let output = '';
  const [, uri, httpUrl] = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text;
        const addresses = /(mongodb:\/\/\S+)\s.*?(http:\/\/[^\s/]+)\S*\s/s.exec(output);
        if (addresses) resolve(addresses);
      });
    }
    exited.then((code) => reject(new Error(`The server exited with ${code}:\n${output}`)));
  });
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { uri, httpUrl, port: Number(new URL(uri).port), pid: child.pid, output: () => output, stop };
}

/** Runs `flashlane serve`. Gives { uri, httpUrl, port, pid, dbpath, output(), stop(signal) }. */
export async function spawnServer(options = {}) {
  const all = { ...QUICK, port: 0, httpPort: 0, dbpath: options.dbpath ?? tempFolder(), ...options };
  const child = spawn(process.execPath, [MAIN, 'serve', ...flagsFor(all)]);
  return { ...(await awaitServer(child)), dbpath: all.dbpath };
}
