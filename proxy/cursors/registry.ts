import type { Clock } from '../../storage/platform/clock.ts';
import type { Random } from '../../storage/platform/random.ts';
import { MiB } from '../../storage/platform/units.ts';
import { MongoError } from '../errors.ts';
import type { Cursor } from './cursor.ts';

export const MAX_OPEN_CURSORS = 10_000;
const MAX_HELD_BYTES: number = 512 * MiB;

interface CursorOwner {
  readonly user: string | undefined;
  readonly session: string | undefined;
}

export interface OpenCursor extends CursorOwner {
  readonly id: bigint;
  readonly cursor: Cursor;
  /** What is left of the opening command's `maxTimeMS`. */
  remainingMs: number;
  lastUsedMs: number;
  /** As last counted. */
  heldBytes: number;
  /** Stops the command that is reading it, if one is. */
  reader: { interrupt(reason: MongoError): void } | undefined;
}

/** The cursors that clients can come back to, bounded in number and in the memory that they hold. */
export class CursorRegistry {
  totalOpened = 0;
  timedOut = 0;
  readonly #clock: Clock;
  readonly #random: Random;
  readonly #open = new Map<bigint, OpenCursor>();
  /** When each session that has a cursor without a time-out was last heard from. */
  readonly #sessionsUsedMs = new Map<string, number>();
  #heldBytes = 0;

  constructor(clock: Clock, random: Random) {
    this.#clock = clock;
    this.#random = random;
  }

  get size(): number {
    return this.#open.size;
  }

  get watchesSessions(): boolean {
    return this.#sessionsUsedMs.size > 0;
  }

  all(): OpenCursor[] {
    return [...this.#open.values()];
  }

  get(id: bigint): OpenCursor | undefined {
    return this.#open.get(id);
  }

  add(cursor: Cursor, owner: CursorOwner, remainingMs: number): bigint {
    if (this.#open.size >= MAX_OPEN_CURSORS) {
      throw new MongoError(
        'OperationFailed',
        `${MAX_OPEN_CURSORS} cursors are open. Read some to the end, or close them.`,
      );
    }
    const id = this.#newId();
    const open: OpenCursor = {
      ...owner,
      id,
      cursor,
      remainingMs,
      lastUsedMs: 0,
      heldBytes: 0,
      reader: undefined,
    };
    this.#open.set(id, open);
    this.release(open);
    this.totalOpened++;
    if (cursor.options.neverTimesOut && owner.session !== undefined) {
      this.#sessionsUsedMs.set(owner.session, open.lastUsedMs);
    }
    return id;
  }

  /** After a batch. Closes the cursor and throws if it now holds more memory than is left. */
  release(open: OpenCursor): void {
    if (!this.#open.has(open.id)) return;
    const growth = open.cursor.heldBytes - open.heldBytes;
    open.reader = undefined;
    open.lastUsedMs = this.#clock.now();
    open.heldBytes += growth;
    this.#heldBytes += growth;
    if (growth <= 0 || this.#heldBytes <= MAX_HELD_BYTES) return;
    this.remove(open);
    const message = `Open cursors would hold more than ${MAX_HELD_BYTES} bytes. Read some to the end, or close them.`;
    throw new MongoError('ExceededMemoryLimit', message);
  }

  remove(open: OpenCursor): void {
    if (this.#open.delete(open.id)) this.#heldBytes -= open.heldBytes;
  }

  kill(open: OpenCursor): void {
    open.reader?.interrupt(new MongoError('CursorKilled', `cursor id ${open.id} was killed`));
    this.remove(open);
  }

  refreshSession(session: string | undefined): void {
    if (session !== undefined && this.#sessionsUsedMs.has(session))
      this.#sessionsUsedMs.set(session, this.#clock.now());
  }

  /** A cursor without a time-out of its own still ends with its session. */
  closeIdle(cursorTimeoutMs: number, sessionTimeoutMs: number): void {
    const nowMs = this.#clock.now();
    for (const [session, usedMs] of this.#sessionsUsedMs) {
      if (nowMs - usedMs >= sessionTimeoutMs) this.#sessionsUsedMs.delete(session);
    }
    for (const open of this.#open.values()) {
      const hasExpired = open.cursor.options.neverTimesOut
        ? open.session !== undefined && !this.#sessionsUsedMs.has(open.session)
        : nowMs - open.lastUsedMs >= cursorTimeoutMs;
      if (!hasExpired || open.reader !== undefined) continue;
      this.remove(open);
      this.timedOut++;
    }
  }

  /** Random, so that nobody can guess another's, and too large for any driver to take for a plain number. */
  #newId(): bigint {
    const bytes = Buffer.alloc(8);
    for (;;) {
      this.#random.fill(bytes);
      const id = BigInt.asUintN(62, bytes.readBigUInt64LE()) | (1n << 62n);
      if (!this.#open.has(id)) return id;
    }
  }
}
