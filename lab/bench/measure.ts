import { build, type Histogram } from 'hdr-histogram-js';
import { type ClientOptions, startClients } from '../workloads/clients.ts';
import type { Workload } from '../workloads/contract.ts';

export interface LatencyFigures {
  /** Those that succeeded. Only they count in the rate and the latencies. */
  readonly operations: number;
  readonly failedOperations: number;
  readonly opsPerSecond: number;
  readonly meanMs: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
  readonly p999Ms: number;
  readonly maxMs: number;
}

export interface BenchFigures extends LatencyFigures {
  readonly seconds: number;
  readonly firstFailure: string | null;
  readonly byOperation: Readonly<Record<string, LatencyFigures>>;
}

interface Measurement {
  readonly figures: Promise<BenchFigures>;
  finishedCount(): number;
  stop(): void;
}

/** So many failures in a row, and at least one for each client, mean that the server is gone or refuses everything. */
const LEAST_FAILURE_LIMIT = 20;

class Tally {
  readonly #micros: Histogram = build();
  #failedCount = 0;

  add(latencyMs: number, isFailure: boolean): void {
    if (isFailure) this.#failedCount++;
    else this.#micros.recordValue(Math.round(1000 * latencyMs));
  }

  figures(seconds: number): LatencyFigures {
    const micros = this.#micros;
    const percentile = (percent: number): number => micros.getValueAtPercentile(percent) / 1000;
    return {
      operations: micros.totalCount,
      failedOperations: this.#failedCount,
      opsPerSecond: micros.totalCount / seconds,
      meanMs: micros.mean / 1000,
      p50Ms: percentile(50),
      p95Ms: percentile(95),
      p99Ms: percentile(99),
      p999Ms: percentile(99.9),
      maxMs: percentile(100),
    };
  }
}

export function measureWorkload(
  workload: Workload,
  options: Omit<ClientOptions, 'onOperation'>,
): Measurement {
  const total = new Tally();
  const tallies = new Map<string, Tally>();
  const failureLimit = Math.max(LEAST_FAILURE_LIMIT, options.clients);
  const startMs = options.clock.now();
  let finishedCount = 0;
  let failuresInARow = 0;
  let firstFailure: string | null = null;
  const clients = startClients(workload, {
    ...options,
    onOperation(name, latencyMs, error): void {
      if (!tallies.has(name)) tallies.set(name, new Tally());
      tallies.get(name)?.add(latencyMs, error !== undefined);
      total.add(latencyMs, error !== undefined);
      finishedCount++;
      firstFailure ??= error?.message ?? null;
      failuresInARow = error === undefined ? 0 : failuresInARow + 1;
      if (failuresInARow >= failureLimit) clients.stop();
    },
  });
  const figures = clients.finished.then(() => {
    const seconds = (options.clock.now() - startMs) / 1000;
    const names = [...tallies].sort(([left], [right]) => (left < right ? -1 : 1));
    const byOperation = Object.fromEntries(names.map(([name, tally]) => [name, tally.figures(seconds)]));
    return { ...total.figures(seconds), seconds, firstFailure, byOperation };
  });
  return { figures, finishedCount: () => finishedCount, stop: clients.stop };
}
