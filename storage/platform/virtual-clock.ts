import type { Clock, Timer } from './clock.ts';

const START_WALL_TIME = Date.UTC(2020, 0, 1);

class VirtualTimer implements Timer {
  readonly dueMs: number;
  readonly sequence: number;
  callback: (() => void) | undefined;

  constructor(dueMs: number, sequence: number, callback: () => void) {
    this.dueMs = dueMs;
    this.sequence = sequence;
    this.callback = callback;
  }

  precedes(other: VirtualTimer): boolean {
    return this.dueMs < other.dueMs || (this.dueMs === other.dueMs && this.sequence < other.sequence);
  }

  cancel(): void {
    this.callback = undefined;
  }
}

/** Node runs a tick queued from a promise job only after every other promise job. */
function promiseJobsDone(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}

/** Time that jumps from one timer to the next, so that a run depends on nothing but its inputs. */
export class VirtualClock implements Clock {
  readonly #heap: VirtualTimer[] = [];
  #nowMs = 0;
  #sequence = 0;

  now(): number {
    return this.#nowMs;
  }

  wallTime(): number {
    return START_WALL_TIME + Math.floor(this.#nowMs);
  }

  after(delayMs: number, callback: () => void): Timer {
    const timer = new VirtualTimer(this.#nowMs + Math.max(0, delayMs), this.#sequence++, callback);
    const heap = this.#heap;
    let index = heap.length;
    while (index > 0 && timer.precedes(heap[(index - 1) >> 1])) {
      heap[index] = heap[(index - 1) >> 1];
      index = (index - 1) >> 1;
    }
    heap[index] = timer;
    return timer;
  }

  nextTurn(): Promise<void> {
    return new Promise((resolve) => this.after(0, resolve));
  }

  /** Fires timers until `work` settles. The work may wait for this clock only, never for real I/O. */
  async run<T>(work: Promise<T>): Promise<T> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
    };
    work.then(settle, settle);
    await promiseJobsDone();
    for (;;) {
      await promiseJobsDone();
      if (isSettled) return work;
      const timer = this.#takeEarliest();
      if (timer === undefined) throw new Error('Deadlock: the work is unfinished and no timer is pending');
      if (timer.callback === undefined) continue;
      this.#nowMs = timer.dueMs;
      timer.callback();
    }
  }

  #takeEarliest(): VirtualTimer | undefined {
    const heap = this.#heap;
    const earliest = heap[0];
    const last = heap.pop();
    if (last === undefined || heap.length === 0) return last;
    let index = 0;
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1].precedes(heap[child])) child++;
      if (!heap[child].precedes(last)) break;
      heap[index] = heap[child];
      index = child;
    }
    heap[index] = last;
    return earliest;
  }
}
