import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  closedForm,
  compareWithVendor,
  RawDrive,
  randomWrites,
  sequentialWrites,
  steadyWriteAmplification,
} from '../../../scripts/drive/measurements.ts';
import { MiB } from '../../../storage/platform/units.ts';
import { VICTIM_RULES } from '../../../storage/ssd/profile.ts';
import { assertNear } from '../../support/near.ts';

const capacityBytes = 256 * MiB;

test('the closed forms give their published values', () => {
  assertNear(closedForm('greedy', 0.1, 64), 4.82, 0.005);
  assertNear(closedForm('fifo', 1 - 1 / 1.3, 64), 2.36, 0.005);
});

for (const gc of ['fifo', 'greedy'] as const) {
  for (const spare of [0.07, 0.15, 0.25]) {
    test(`${gc} with ${spare} spare is within 3% of the closed form`, async () => {
      const expected = closedForm(gc, spare, 64);
      assertNear(
        await steadyWriteAmplification({ capacityBytes, blockPages: 64, gc, spare }),
        expected,
        0.03 * expected,
      );
    });
  }
}

for (const gc of VICTIM_RULES) {
  test(`sequential overwrite copies nothing under ${gc}`, async () => {
    const drive = await RawDrive.create({ capacityBytes, gc, aged: false });
    assert.equal(drive.run(sequentialWrites(4 * capacityBytes)).writeAmplification, 1);
  });
}

test('an aged drive is in the steady state from its first writes', async () => {
  const drive = await RawDrive.create({ capacityBytes, gc: 'fifo' });
  const expected = closedForm('fifo', 0.07, 64);
  assertNear(drive.run(randomWrites(capacityBytes / 8)).writeAmplification, expected, 0.05 * expected);
});

test("a fresh 840pro is within 15% of the vendor's rates", async () => {
  const rows = await compareWithVendor();
  assert.equal(rows.length, 6);
  for (const row of rows) assertNear(row.model, row.vendor, 0.15 * row.vendor, row.test);
});

test('random writes fall off a cliff once GC starts, to where an aged drive begins', async () => {
  const drive = await RawDrive.create({ capacityBytes, aged: false });
  const fresh = drive.run(randomWrites(capacityBytes, 32)).iops;
  drive.run(randomWrites(6 * capacityBytes, 32));
  const steady = drive.run(randomWrites(capacityBytes, 32)).iops;
  assert.ok(steady < fresh / 4, `${steady} IOPS after ${fresh}`);
  const aged = await RawDrive.create({ capacityBytes });
  assertNear(aged.run(randomWrites(capacityBytes / 4, 32)).iops, steady, 0.1 * steady);
});
