import type { Clock } from '../../storage/platform/clock.ts';
import { type Task, wait } from '../../storage/platform/task.ts';
import { MongoError } from '../errors.ts';
import type { Client, CommandRequest } from './contract.ts';

/** Keys or documents between two turns for other clients. Counted, so that scans yield in virtual time too. */
const WORK_PER_TURN = 2000;
const WORK_PER_CLOCK_READ = 32;
const LONGEST_TURN_MS = 4;

/** One running command: its share of the thread, its time limit, and the way to stop it. */
export class Operation {
  readonly id: number;
  readonly client: Client;
  readonly request: CommandRequest;
  readonly startMs: number;
  /** The name of the first error inside an `ok` reply, for the observer. */
  errorName: string | undefined;
  readonly #clock: Clock;
  #deadlineMs = Number.POSITIVE_INFINITY;
  #interruption: MongoError | undefined;
  #turnStartMs: number;
  #work = 0;
  #nextClockRead = WORK_PER_CLOCK_READ;
  #isTurnOver = false;

  constructor(id: number, client: Client, request: CommandRequest, clock: Clock) {
    this.id = id;
    this.client = client;
    this.request = request;
    this.#clock = clock;
    this.startMs = clock.now();
    this.#turnStartMs = this.startMs;
  }

  get remainingMs(): number {
    return this.#deadlineMs - this.#clock.now();
  }

  limitTime(milliseconds: number): void {
    this.#deadlineMs = this.startMs + milliseconds;
  }

  interrupt(reason: MongoError): void {
    this.#interruption ??= reason;
  }

  /** Counts work, and says whether it is time to `pause`. */
  spend(units: number): boolean {
    this.#work += units;
    if (this.#work >= this.#nextClockRead) {
      this.#nextClockRead = this.#work + WORK_PER_CLOCK_READ;
      this.#isTurnOver =
        this.#work >= WORK_PER_TURN || this.#clock.now() - this.#turnStartMs >= LONGEST_TURN_MS;
    }
    return this.#isTurnOver;
  }

  /** Gives other clients a turn. Throws if the operation was killed or has run out of time. */
  *pause(): Task<void> {
    yield* wait(this.#clock.nextTurn());
    this.#work = 0;
    this.#nextClockRead = WORK_PER_CLOCK_READ;
    this.#isTurnOver = false;
    this.#turnStartMs = this.#clock.now();
    this.checkInterrupt();
  }

  checkInterrupt(): void {
    if (this.#interruption !== undefined) throw this.#interruption;
    if (this.remainingMs <= 0) throw new MongoError('MaxTimeMSExpired', 'operation exceeded time limit');
  }
}
