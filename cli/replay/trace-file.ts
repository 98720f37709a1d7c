import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { mkdtemp, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { TraceSource } from '../../lab/traces/lines.ts';
import { describeFileError, UsageError } from '../usage-error.ts';

export function sourceOf(path: string): TraceSource {
  return () => createReadStream(path);
}

/** A trace is read once for each policy, so a pipe, or `-`, is first copied to a file that lasts until exit. */
export async function rereadablePath(path: string): Promise<string> {
  const status =
    path === '-'
      ? undefined
      : await stat(path).catch((error: unknown) => {
          throw new UsageError(`Cannot read the trace ${path}: ${describeFileError(error)}.`);
        });
  if (status?.isDirectory()) throw new UsageError(`${path} is a folder. Name a trace file.`);
  if (status?.isFile()) return path;
  const folder = await mkdtemp(join(tmpdir(), 'flashlane-trace-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
  const copy = join(folder, 'trace');
  const isStandardInput = path === '-' || path === '/dev/stdin';
  await pipeline(isStandardInput ? process.stdin : createReadStream(path), createWriteStream(copy));
  return copy;
}
