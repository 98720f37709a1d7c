import { spawn } from 'node:child_process';
import { MAIN } from './cli.ts';
import { eventually } from './observed.ts';
import { awaitServer } from './server.ts';

/** Runs `flashlane demo` until the test `t` ends. Gives what `spawnServer` does. */
export async function spawnDemo(t, words = [], env = {}) {
  const args = [MAIN, 'demo', '--http-port', '0', '--duration', '240', ...words];
  const demo = await awaitServer(spawn(process.execPath, args, { env: { ...process.env, ...env } }));
  t.after(() => demo.stop());
  return demo;
}

/** Gives the live page's data once the graph is loaded, DSM has judged its regions, and GC runs. */
export function awaitPlacement({ httpUrl }) {
  return eventually('GC and regions with heat', async () => {
    const live = await (await fetch(`${httpUrl}/live.json`)).json();
    const hasHeat = live.placement?.files.some(({ regions }) => regions[1]?.writes > 0);
    return hasHeat && live.drives.every(({ recent }) => recent.copiedBytes > 0) && live;
  });
}
