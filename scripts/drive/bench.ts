// Prints the figures of docs/drive-model.md, and fails if one misses its target. Arguments pick sections.
import { GiB, MiB, UNIT_BYTES } from '../../storage/platform/units.ts';
import { VICTIM_RULES } from '../../storage/ssd/profile.ts';
import {
  closedForm,
  compareWithVendor,
  RawDrive,
  randomWrites,
  sequentialWrites,
  steadyWriteAmplification,
} from './measurements.ts';

function show(line: string, isMet = true): void {
  console.log(`  ${line}${isMet ? '' : '  MISSED'}`);
  if (!isMet) process.exitCode = 1;
}

function compare(label: string, model: number, expected: number, tolerance: number): void {
  const error = model / expected - 1;
  const digits = expected < 100 ? 3 : 0;
  const figures = `${model.toFixed(digits)} against ${expected.toFixed(digits)} (${(100 * error).toFixed(1)}%)`;
  show(`${label}: ${figures}`, Math.abs(error) <= tolerance);
}

async function closedForms(): Promise<void> {
  const blockPages = 64;
  for (const gc of ['fifo', 'greedy'] as const) {
    for (const spare of [0.07, 0.15, 0.25]) {
      const model = await steadyWriteAmplification({ capacityBytes: GiB, blockPages, gc, spare });
      compare(`${gc}, spare ${spare}`, model, closedForm(gc, spare, blockPages), 0.03);
    }
  }
}

async function vendor(): Promise<void> {
  for (const row of await compareWithVendor()) compare(row.test, row.model, row.vendor, 0.15);
}

async function cliff(): Promise<void> {
  const fresh = await RawDrive.create({ aged: false });
  const describe = (drive: RawDrive): string => {
    const { iops, writeAmplification } = drive.run(randomWrites(2 * GiB, 32));
    return `${iops.toFixed(0)} IOPS, write amplification ${writeAmplification.toFixed(2)}`;
  };
  for (let half = 1; half <= 8; half++) show(`fresh, up to ${half / 2} drive-fills: ${describe(fresh)}`);
  show(`aged: ${describe(await RawDrive.create({ aged: true }))}`);
}

async function speed(): Promise<void> {
  for (const gc of VICTIM_RULES) {
    const drive = await RawDrive.create({ capacityBytes: GiB, spare: 0.2, gc });
    const writes = 4_000_000;
    const startMs = performance.now();
    const startCpu = process.cpuUsage();
    const { writeAmplification } = drive.run(randomWrites(writes * UNIT_BYTES, 16));
    const millions = writes / (performance.now() - startMs) / 1000;
    // On a busy machine, the second figure tells a slow model from a starved one.
    const { user, system } = process.cpuUsage(startCpu);
    const rates = `${millions.toFixed(2)} million writes a second (${(writes / (user + system)).toFixed(2)} a CPU second)`;
    show(`${gc}: ${rates}, write amplification ${writeAmplification.toFixed(2)}`, millions >= 1.5);
  }
}

async function memory(): Promise<void> {
  const startMs = performance.now();
  const drive = await RawDrive.create({ capacityBytes: 256 * GiB });
  show(`a 256 GiB drive aged in ${((performance.now() - startMs) / 1000).toFixed(1)} s`);
  drive.run(sequentialWrites(GiB));
  const { writeAmplification } = drive.run(randomWrites(4 * GiB, 32));
  const peakMiB = process.resourceUsage().maxRSS / 1024;
  show(
    `write amplification ${writeAmplification.toFixed(2)}, peak resident ${peakMiB.toFixed(0)} MiB`,
    peakMiB < GiB / MiB,
  );
}

const SECTIONS: Record<string, () => Promise<void>> = {
  speed,
  'closed-forms': closedForms,
  vendor,
  cliff,
  memory,
};

const chosen: string[] = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
for (const name of chosen) {
  if (!Object.hasOwn(SECTIONS, name)) throw new Error(`Choose from ${Object.keys(SECTIONS).join(', ')}.`);
  console.log(name);
  await SECTIONS[name]();
}
