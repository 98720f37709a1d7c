export interface Timer {
  cancel(): void;
}

/** The only source of time below `cli/`: real for clients, virtual for experiments and crash tests. */
export interface Clock {
  /** Monotonic milliseconds, with a fraction. */
  now(): number;
  /** Whole milliseconds since 1970. */
  wallTime(): number;
  after(delayMs: number, callback: () => void): Timer;
  /** Resolves once other waiting work has had a turn. */
  nextTurn(): Promise<void>;
}

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

export function every(clock: Clock, intervalMs: number, callback: () => void): Timer {
  const tick = (): void => {
    timer = clock.after(intervalMs, tick);
    callback();
  };
  let timer = clock.after(intervalMs, tick);
  return { cancel: () => timer.cancel() };
}
