import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  LATENCY_BOUNDS_MS,
  latencyBucket,
  latencyQuantileMs,
  newLatencyCounts,
} from '../../../proxy/metrics/latency.ts';

function countsOf(durationsMs) {
  const counts = newLatencyCounts();
  for (const durationMs of durationsMs) counts[latencyBucket(durationMs)]++;
  return counts;
}

test('buckets run from 50 µs to 10 s in steps of at most a third', () => {
  assert.deepEqual([LATENCY_BOUNDS_MS[0], LATENCY_BOUNDS_MS.at(-1)], [0.05, 10_000]);
  for (let index = 1; index < LATENCY_BOUNDS_MS.length; index++) {
    const step = LATENCY_BOUNDS_MS[index] / LATENCY_BOUNDS_MS[index - 1];
    assert.ok(step > 1 && step < 1.334, `${step}`);
  }
});

test('a bound belongs to its own bucket', () => {
  assert.equal(latencyBucket(0), 0);
  for (const [index, boundMs] of LATENCY_BOUNDS_MS.entries()) {
    assert.deepEqual([latencyBucket(boundMs), latencyBucket(boundMs * 1.0001)], [index, index + 1]);
  }
});

const cases = [
  { name: 'is null without operations', durationsMs: [], expected: null },
  { name: 'is interpolated within its bucket', durationsMs: [4.1, 4.2, 4.3, 4.9], expected: 4.5 },
  { name: 'stops at the last bound', durationsMs: [60_000], expected: 10_000 },
];
for (const { name, durationsMs, expected } of cases) {
  test(`the median ${name}`, () => assert.equal(latencyQuantileMs(countsOf(durationsMs), 0.5), expected));
}

test('the p99 lies in the bucket of the exact one', () => {
  const duration = fc.integer({ min: -2000, max: 3999 }).map((exponent) => 10 ** (exponent / 1000));
  const property = fc.property(
    fc.array(duration, { minLength: 1, maxLength: 500, size: 'max' }),
    (durationsMs) => {
      const exactMs = durationsMs.toSorted((left, right) => left - right)[
        Math.ceil(0.99 * durationsMs.length) - 1
      ];
      const estimateMs = latencyQuantileMs(countsOf(durationsMs), 0.99);
      assert.equal(latencyBucket(estimateMs * (1 - 1e-12)), latencyBucket(exactMs));
    },
  );
  fc.assert(property, { seed: 1 });
});
