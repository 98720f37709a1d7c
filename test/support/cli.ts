import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../cli/main.js', import.meta.url));

/** Runs `flashlane` to its end. Gives { code, stdout, stderr }. */
export function runCli(words, { env = {}, cwd = undefined, input = undefined } = {}) {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, ...env }, cwd, maxBuffer: 2 ** 28, timeout: 240_000 };
    const child = execFile(process.execPath, [MAIN, ...words], options, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin.end(input);
  });
}
