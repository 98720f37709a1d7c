/** A record's numbers, in order. */
export type RingRecord = readonly [
  code: number,
  timeMs: number,
  fileId: number,
  offset: number,
  length: number,
  lifetimeWindows: number,
  requestId: number,
];

export const RING_RECORDS = 16_384;
const RECORD_NUMBERS = 7;
// Each counter has a cache line to itself, since two threads write them.
const WRITTEN = 0;
const READ = 16;
const WANTS_WAKING = 32;
const CONTROL_BYTES = 192;

/** A bounded queue in shared memory, from one thread to one other. Its counters wrap at 32 bits. */
export class Ring {
  readonly memory: SharedArrayBuffer;
  readonly numbers: Float64Array;
  readonly #control: Int32Array;

  constructor(memory = new SharedArrayBuffer(CONTROL_BYTES + RING_RECORDS * RECORD_NUMBERS * 8)) {
    this.memory = memory;
    this.#control = new Int32Array(memory, 0, CONTROL_BYTES / 4);
    this.numbers = new Float64Array(memory, CONTROL_BYTES);
  }

  get readCount(): number {
    return Atomics.load(this.#control, READ);
  }

  get backlog(): number {
    return (Atomics.load(this.#control, WRITTEN) - this.readCount) | 0;
  }

  /** False if the ring is full. Wakes the reader only if it asked, or is about to fall behind. */
  push(record: RingRecord): boolean {
    const control = this.#control;
    const written = control[WRITTEN];
    const backlog = (written - this.readCount) | 0;
    if (backlog === RING_RECORDS) return false;
    const start = startOf(written);
    for (let index = 0; index < RECORD_NUMBERS; index++) this.numbers[start + index] = record[index];
    Atomics.store(control, WRITTEN, written + 1);
    if (backlog === RING_RECORDS / 4 || Atomics.load(control, WANTS_WAKING) === 1) this.wake();
    return true;
  }

  wake(): void {
    Atomics.store(this.#control, WANTS_WAKING, 0);
    Atomics.notify(this.#control, WRITTEN);
  }

  /** Where in `numbers` the oldest record starts. It stays there until `release`. */
  oldest(): number {
    return startOf(this.#control[READ]);
  }

  release(): void {
    Atomics.add(this.#control, READ, 1);
  }

  /** Blocks while the ring is empty. Unless `isEager`, records pile up unnoticed, which saves the writer a system call. */
  sleep(timeoutMs: number, isEager: boolean): void {
    const control = this.#control;
    if (isEager) Atomics.store(control, WANTS_WAKING, 1);
    Atomics.wait(control, WRITTEN, control[READ], timeoutMs);
    Atomics.store(control, WANTS_WAKING, 0);
  }
}

function startOf(count: number): number {
  return (count & (RING_RECORDS - 1)) * RECORD_NUMBERS;
}
