import assert from 'node:assert/strict';
import { test } from 'node:test';
import { spreadOf } from '../../../lab/compare/comparison.ts';
import { measuredFrom } from '../../../lab/compare/steady-state.ts';

const RULE = { capacityBytes: 1000, windows: 4, maxOperations: 10_000 };

/** Adds windows of 100 operations until the rule lets the run end; gives the first and last measured mark. */
function spanOf(windowBytes, amplificationAt) {
  const marks = [{ operations: 0, hostBytes: 0, flashBytes: 0 }];
  for (let window = 1; ; window++) {
    const flashBytes = marks[window - 1].flashBytes + windowBytes * amplificationAt(window);
    marks.push({ operations: 100 * window, hostBytes: windowBytes * window, flashBytes });
    const start = measuredFrom(marks, RULE);
    if (start !== undefined) return [start, window];
  }
}

const cases = [
  ['warms up for four windows, however much they write', 5000, () => 3, [4, 8]],
  ['warms up for two fills and measures one, in pairs of windows', 150, () => 3, [14, 22]],
  ['is not unsettled by halves that take turns', 1000, (window) => 3 + (window % 2), [4, 8]],
  ['waits for write amplification to settle', 1000, (window) => Math.min(window, 9), [8, 12]],
  ['gives up on write amplification that never settles', 1000, (window) => 1.1 ** window, [16, 20]],
  ['measures the second half of a run that writes too little', 1, () => 3, [50, 100]],
];

for (const [name, windowBytes, amplificationAt, expected] of cases) {
  test(`a run ${name}`, () => assert.deepEqual(spanOf(windowBytes, amplificationAt), expected));
}

test('a spread has the sample deviation, and none for one seed', () => {
  assert.deepEqual(spreadOf([2, 4, 6]), { mean: 4, deviation: 2, min: 2, max: 6 });
  assert.equal(spreadOf([2]).deviation, null);
});
