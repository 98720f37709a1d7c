import { Piscina } from 'piscina';

interface PoolOptions {
  /** The module whose default export runs a task. */
  readonly taskUrl: URL;
  readonly threads: number;
  /** Caps each worker's young heap, which otherwise grows to tens of MiB. */
  readonly youngHeapMiB?: number;
}

/** Threads start when a task needs one, and a dead one is replaced. End the pool with `destroy`. */
export function createPool<Task, Result>(options: PoolOptions): Piscina<Task, Result> {
  return new Piscina<Task, Result>({
    filename: options.taskUrl.href,
    minThreads: 0,
    maxThreads: options.threads,
    idleTimeout: 1000,
    recordTiming: false,
    resourceLimits: { maxYoungGenerationSizeMb: options.youngHeapMiB },
  });
}
