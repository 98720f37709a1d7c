import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { ByteRange } from '../storage/files/directory.ts';
import { Completions } from './completions.ts';
import type { HostedDrives, WorkerHost } from './hosted-drives.ts';
import { NO_REQUEST, RECORD, type ToWorker } from './protocol.ts';
import type { Ring } from './ring.ts';

const REPORT_INTERVAL_MS = 200;
/** A worker that nobody waits for lets events gather this long. */
const GATHER_MS = 20;
/** Due completions are sent at least this often while the ring is being drained. */
const RECORDS_PER_TURN = 16;

/**
 * A drive worker's whole life. It sleeps on the ring, whose timeout is far finer than a Node timer's
 * millisecond, and wakes for a new event or when a completion falls due.
 */
export class DriveLoop {
  readonly #drives: HostedDrives;
  readonly #ring: Ring;
  readonly #port: MessagePort;
  readonly #host: WorkerHost;
  readonly #isTimed: boolean;
  readonly #names = new Map<number, string>();
  readonly #completions = new Completions();
  #trimRanges: ByteRange[] = [];
  /** This thread's clock less the server's: the least delay with which any request has been seen. */
  #clockOffsetMs = Number.POSITIVE_INFINITY;
  #reportDueMs = Number.POSITIVE_INFINITY;
  #isStopping = false;

  constructor(drives: HostedDrives, ring: Ring, port: MessagePort, host: WorkerHost, isTimed: boolean) {
    this.#drives = drives;
    this.#ring = ring;
    this.#port = port;
    this.#host = host;
    this.#isTimed = isTimed;
  }

  run(): void {
    const ring = this.#ring;
    const host = this.#host;
    this.#postReports();
    let wasBusy = false;
    while (!this.#isStopping) {
      const count = Math.min(ring.backlog, RECORDS_PER_TURN);
      for (let index = 0; index < count && !this.#isStopping; index++) this.#takeRecord();
      const nowMs = host.now();
      if (this.#completions.nextDueMs <= nowMs) host.post(this.#completions.takeDue(nowMs));
      if (this.#reportDueMs <= nowMs) this.#postReports();
      if (count > 0) {
        this.#reportDueMs = Math.min(this.#reportDueMs, nowMs + REPORT_INTERVAL_MS);
      } else if (wasBusy && !this.#isTimed) {
        ring.sleep(GATHER_MS, false);
      } else {
        ring.sleep(Math.min(this.#completions.nextDueMs, this.#reportDueMs) - nowMs, true);
      }
      wasBusy = count > 0;
    }
    this.#drives.save(true);
    this.#postReports();
  }

  #takeRecord(): void {
    const { numbers } = this.#ring;
    const start = this.#ring.oldest();
    const code = numbers[start];
    const timeMs = numbers[start + 1];
    const file = this.#names.get(numbers[start + 2]) ?? '';
    const offset = numbers[start + 3];
    const length = numbers[start + 4];
    const lifetimeWindows = numbers[start + 5];
    const requestId = numbers[start + 6];
    const drives = this.#drives;
    if (requestId !== NO_REQUEST)
      this.#clockOffsetMs = Math.min(this.#clockOffsetMs, this.#host.now() - timeMs);
    let doneMs = timeMs;
    if (code === RECORD.write)
      doneMs = drives.apply({ type: 'write', timeMs, file, offset, length, lifetimeWindows });
    else if (code === RECORD.read) doneMs = drives.apply({ type: 'read', timeMs, file, offset, length });
    else if (code === RECORD.sync) doneMs = drives.apply({ type: 'sync', timeMs, file });
    else if (code === RECORD.trimRange) this.#trimRanges.push({ offset, length });
    else if (code === RECORD.trim) this.#trim(timeMs, file);
    else this.#handle(receiveMessageOnPort(this.#port)?.message);
    if (requestId !== NO_REQUEST) this.#completions.hold(requestId, doneMs + this.#clockOffsetMs);
    this.#ring.release();
  }

  #trim(timeMs: number, file: string): void {
    this.#drives.apply({ type: 'trim', timeMs, file, ranges: this.#trimRanges });
    this.#trimRanges = [];
  }

  #handle(message: ToWorker): void {
    switch (message.type) {
      case 'event':
        this.#drives.apply(message.event);
        break;
      case 'name':
        if (message.name === undefined) this.#names.delete(message.fileId);
        else this.#names.set(message.fileId, message.name);
        break;
      case 'reports':
        this.#postReports(message.queryId);
        break;
      case 'detail': {
        const detail = this.#drives.simulations[message.driveIndex].detail();
        this.#host.post({ type: 'detail', detail, queryId: message.queryId });
        break;
      }
      case 'stop':
        this.#isStopping = true;
    }
  }

  #postReports(queryId?: number): void {
    this.#reportDueMs = Number.POSITIVE_INFINITY;
    this.#host.post({ type: 'reports', reports: this.#drives.reports(), queryId });
  }
}
