import { readFile } from 'node:fs/promises';
import { detectEncoding } from '../lab/traces/encoding.ts';
import { describeFileError, UsageError } from './usage-error.ts';

/** Reads a YAML or JSON file of names and values. `what` names its purpose in messages. */
export async function readYamlMapping(path: string, what: string): Promise<Record<string, unknown>> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`Cannot read the ${what} ${path}: ${describeFileError(error)}.`);
  });
  const { parse } = await import('yaml');
  let content: unknown;
  try {
    const text = new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
    content = parse(text.replace(/\r\n?/g, '\n'), { logLevel: 'error' }) ?? {};
  } catch (error) {
    // The lines after the first quote the file, which may hold a password.
    const [fault] = (error as Error).message.split(/:?\n/);
    throw new UsageError(`The ${what} ${path} is not valid YAML: ${fault}.`);
  }
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new UsageError(`The ${what} ${path} must hold lines of the form "name: value".`);
  }
  return content as Record<string, unknown>;
}
