import { type Clock, sleep } from '../platform/clock.ts';
import type { Log } from '../platform/log.ts';
import { StoreFailedError } from './errors.ts';

const FULL_DISK_RETRY_MS = 250;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function isDiskFull(error: unknown): boolean {
  return error instanceof Error && 'code' in error && (error.code === 'ENOSPC' || error.code === 'EDQUOT');
}

/** Every call that changes the disk goes through here, so that the first failure stops all the rest. */
export class Health {
  readonly #clock: Clock;
  readonly #log: Log;
  #failure: StoreFailedError | undefined;
  #writesAwaitingSpace = 0;
  #waitsForSpace = false;

  constructor(clock: Clock, log: Log) {
    this.#clock = clock;
    this.#log = log;
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  get isAwaitingSpace(): boolean {
    return this.#writesAwaitingSpace > 0;
  }

  throwIfFailed(): void {
    if (this.#failure !== undefined) throw this.#failure;
  }

  /** While the store opens or closes, nobody could free space through it, so a full disk is an error. */
  setWaitsForSpace(waitsForSpace: boolean): void {
    this.#waitsForSpace = waitsForSpace;
  }

  /** For calls that are safe to repeat: on a full disk they wait for space, and lose nothing. */
  async write<T>(fileName: string, action: () => Promise<T>): Promise<T> {
    for (;;) {
      this.throwIfFailed();
      try {
        return await action();
      } catch (error) {
        if (!isDiskFull(error) || !this.#waitsForSpace) throw this.fail(`Writing ${fileName}`, error);
      }
      this.#writesAwaitingSpace++;
      await sleep(this.#clock, FULL_DISK_RETRY_MS);
      this.#writesAwaitingSpace--;
    }
  }

  /** A failed sync is never repeated: the kernel may have dropped the bytes and would now report success. */
  async sync(name: string, target: { sync(): Promise<void> }): Promise<void> {
    this.throwIfFailed();
    try {
      await target.sync();
    } catch (error) {
      throw this.fail(`Syncing ${name}`, error);
    }
  }

  fail(activity: string, cause: unknown): StoreFailedError {
    if (this.#failure === undefined) {
      const message = `${activity} failed (${messageOf(cause)}); nothing more is written until a restart`;
      this.#failure = new StoreFailedError(message, { cause });
      this.#log.error({ reason: message }, 'The store has stopped writing');
    }
    return this.#failure;
  }
}
