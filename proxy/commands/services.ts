import type { Store } from '../../storage/engine/api.ts';
import type { Clock } from '../../storage/platform/clock.ts';
import type { Log } from '../../storage/platform/log.ts';
import type { Random } from '../../storage/platform/random.ts';
import type { Task } from '../../storage/platform/task.ts';
import type { Doc } from '../bson/doc.ts';
import type { Client, CommandRequest, OperationObserver } from './contract.ts';

export interface DatabaseOptions {
  /** Stays the caller's, who closes it after the database. */
  readonly store: Store;
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  readonly observer?: OperationObserver;
  /** The `drive` section of `serverStatus`, as plain JSON. */
  readonly driveReport?: () => object | Promise<object>;
  /** Called by the `markLoaded` command, after a checkpoint has given the files their loaded sizes. */
  readonly onLoaded?: () => void | Promise<void>;
  /** What `getCmdLineOpts` shows, as plain JSON without secrets. */
  readonly settings?: object;
  /** Offers `configureFailPoint`. */
  readonly enableTestCommands?: boolean;
}

/** What commands share. */
export interface Services extends DatabaseOptions {
  /** Runs another command, unseen by the observer. Errors come back as replies. */
  run(request: CommandRequest, client: Client): Task<Doc>;
}
