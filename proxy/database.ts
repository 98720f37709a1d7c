import { runTask } from '../storage/platform/task.ts';
import type { Doc } from './bson/doc.ts';
import type { Client, CommandRequest, Extension } from './commands/contract.ts';
import { Dispatcher } from './commands/dispatch.ts';
import type { DatabaseOptions } from './commands/services.ts';

export type { DatabaseOptions };

/** MongoDB's commands over a store, with no network: the server and the experiments both call this. */
export interface Database {
  /** Never throws or rejects: errors are replies. Makes no promise when nothing has to be waited for. */
  execute(request: CommandRequest, client: Client): Doc | Promise<Doc>;
  extend(extension: Extension): void;
  /** Interrupts the running commands and waits for them. Leaves the store open. */
  close(): Promise<void>;
}

export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const dispatcher = new Dispatcher(options);
  return {
    execute: (request, client) => runTask(dispatcher.run(request, client, options.observer)),
    extend: (extension) => dispatcher.extend(extension),
    close: () => dispatcher.close(),
  };
}
