import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Options, parseInputs } from '../options/options.ts';
import { type OptionInputs, SERVE_OPTIONS } from '../options/table.ts';
import { launchServer, type Server } from './launch.ts';

/** The options of `flashlane serve`, in camel case. */
export type ServerOptions = OptionInputs<(typeof SERVE_OPTIONS)[number]>;

/**
 * Starts a server in this process. Unless told otherwise it takes free ports, logs only errors, and keeps its
 * data in a temporary folder that `close` removes. It reads no environment variable and no file of options.
 */
export async function startServer(inputs: ServerOptions = {}): Promise<Server> {
  const given = parseInputs(inputs, SERVE_OPTIONS);
  const temporary = given.dbpath === undefined ? await mkdtemp(join(tmpdir(), 'flashlane-')) : undefined;
  const removeTemporary = async (): Promise<void> => {
    if (temporary !== undefined) await rm(temporary, { recursive: true, force: true });
  };
  try {
    const server = await launchServer(
      new Options(given, { port: 0, httpPort: 0, logLevel: 'error', dbpath: temporary }),
    );
    return { ...server, close: () => server.close().finally(removeTemporary) };
  } catch (error) {
    await removeTemporary();
    throw error;
  }
}
