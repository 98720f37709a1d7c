const FIRST_BOUND_MS = 0.05;
const LAST_BOUND_MS = 10_000;
// No bound is more than a third above the one before, which caps the error of any quantile.
const DECADE_STEPS: readonly number[] = [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8];

/** The buckets' inclusive upper bounds. One more bucket holds everything above the last. */
export const LATENCY_BOUNDS_MS: Float64Array = Float64Array.from(
  [-2, -1, 0, 1, 2, 3, 4]
    .flatMap((exponent) => DECADE_STEPS.map((step) => Number(`${step}e${exponent}`)))
    .filter((boundMs) => boundMs >= FIRST_BOUND_MS && boundMs <= LAST_BOUND_MS),
);

export function newLatencyCounts(): Float64Array {
  return new Float64Array(LATENCY_BOUNDS_MS.length + 1);
}

export function latencyBucket(durationMs: number): number {
  let low = 0;
  let high = LATENCY_BOUNDS_MS.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (durationMs <= LATENCY_BOUNDS_MS[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Interpolates within a bucket, as Prometheus's `histogram_quantile` does. Null when nothing was counted. */
export function latencyQuantileMs(counts: Float64Array, quantile: number): number | null {
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (total === 0) return null;
  let rank = quantile * total;
  for (const [bucket, upperMs] of LATENCY_BOUNDS_MS.entries()) {
    const count = counts[bucket];
    if (count > 0 && rank <= count) {
      const lowerMs = bucket === 0 ? 0 : LATENCY_BOUNDS_MS[bucket - 1];
      return lowerMs + ((upperMs - lowerMs) * rank) / count;
    }
    rank -= count;
  }
  return LAST_BOUND_MS;
}
