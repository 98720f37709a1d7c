import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { Binary } from 'mongodb';
import { SeededRandom } from '../../storage/platform/random.ts';

/** The defaults, with each `--name NUMBER` of the command line applied. */
export function numericFlags(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const given = Object.entries(parseArgs({ options }).values).map(([name, text]) => {
    if (!(Number(text) > 0)) throw new Error(`--${name} must be a positive number`);
    return [name, Number(text)];
  });
  return { ...defaults, ...Object.fromEntries(given) };
}

/** `VmRSS` is a process's resident memory now, and `VmHWM` the most it has had. Needs Linux. */
export function memoryMiB(pid, field) {
  return (
    Number(new RegExp(`${field}:\\s+(\\d+) kB`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
  );
}

const NOISE = Buffer.alloc(1 << 20);
new SeededRandom(1).fill(NOISE);

/** Incompressible bytes that a reader can work out again from the key and version. */
export function payload(key, version, length) {
  const start = (key * 7919 + version * 104_729) % (NOISE.length - length);
  return new Binary(NOISE.subarray(start, start + length));
}

export const times = (count, run) => Promise.all(Array.from({ length: count }, (_, index) => run(index)));
