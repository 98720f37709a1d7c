import { spawn } from 'node:child_process';
import { once } from 'node:events';

const DEFAULT_TIMEOUT_MS: number = 20 * 60_000;
const QUOTED_OUTPUT_LENGTH = 3000;

interface ProgramOptions {
  readonly cwd?: string;
  /** Added to this process's own. */
  readonly env?: Readonly<Record<string, string>>;
  readonly input?: string;
  readonly timeoutMs?: number;
}

/** Runs a program to its end and gives all that it printed. Throws, quoting the last of that, if it fails. */
export async function runProgram(
  command: string,
  args: readonly string[],
  { cwd, env, input, timeoutMs = DEFAULT_TIMEOUT_MS }: ProgramOptions = {},
): Promise<string> {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  const timer = setTimeout(() => child.kill('SIGKILL'), timeoutMs);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      output += text;
    });
  }
  // A program that ends without reading its input is judged by its exit status.
  child.stdin.on('error', () => {}).end(input);
  const [status, signal] = await once(child, 'close')
    .catch((cause: Error) => {
      throw new Error(`Cannot run ${command}: is it installed? (${cause.message})`, { cause });
    })
    .finally(() => clearTimeout(timer));
  if (status === 0) return output;
  throw new Error(`${command} ended with ${signal ?? status}:\n${output.slice(-QUOTED_OUTPUT_LENGTH)}`);
}
