export interface OperationResult {
  readonly count: number;
  readonly p99Ms: number;
}

/** One phase of an outside benchmark, as the benchmark itself measured it. */
export interface PhaseResult {
  readonly operations: number;
  readonly failures: number;
  readonly opsPerSecond: number;
  /** Over all operations if the benchmark reports that, and otherwise the largest of any one kind. */
  readonly p99Ms: number;
  /** Under the benchmark's own names. */
  readonly byOperation: Readonly<Record<string, OperationResult>>;
  /** All that it printed. */
  readonly output: string;
}
