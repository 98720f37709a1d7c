// `--profile mongod` beside a real mongod, with the same operations, cache, checkpoints and drive.
import { groupBy } from '../../lab/compare/comparison.ts';
import { formatBytes, formatChange, formatNumber } from '../../lab/text/format.ts';
import type { Workload } from '../../lab/workloads/contract.ts';
import { createWorkload, nominalDataBytes, type WorkloadName } from '../../lab/workloads/workloads.ts';
import { KiB, MiB } from '../../storage/platform/units.ts';
import type { Lead } from '../docs/lead.ts';
import { table } from '../docs/markdown.ts';
import { flashlane, mongod } from './engines.ts';
import { TICKET_BYTES, Tickets } from './tickets.ts';
import { runTrial, type TrialFigures } from './trial.ts';

export const FIDELITY_WORKLOADS = ['y-update-only', 'lb-update-only', 'tickets'] as const;
type FidelityWorkload = (typeof FIDELITY_WORKLOADS)[number];

const POLICIES = ['none', 'file', 'boundary', 'dsm'];
const BYTES_TOLERANCE = 0.15;
const AMPLIFICATION_TOLERANCE = 0.1;
/** Below this an index is idle, and its bytes are mongod's own housekeeping. */
const LEAST_COMPARED_BYTES = 50;
const CACHE_PER_DATA = 0.4;
/** Three times the data, and room for mongod's own files. */
const CAPACITY_PER_DATA = 3;
const EXTRA_CAPACITY_BYTES: number = 8 * MiB;
/** Ours would shrink with the drive, and start a checkpoint that mongod does not take. */
const MONGOD_JOURNAL_LIMIT = '2GiB';
/** A window rewrites the data about twice. */
const DATA_BYTES_PER_OPERATION: number = 16 * KiB;

export interface FidelityRow {
  readonly name: string;
  readonly real: number;
  readonly ours: number;
  readonly tolerance: number;
  readonly format: (value: number) => string;
}

function workloadOf(name: FidelityWorkload, dataBytes: number): Workload {
  if (name === 'tickets') return new Tickets(Math.round(dataBytes / TICKET_BYTES));
  const records = Math.round(dataBytes / nominalDataBytes(name satisfies WorkloadName, 1));
  return createWorkload({ workload: name, records, keys: 'zipfian', seed: 1, payload: 'real' });
}

export function isWithinTolerance({ real, ours, tolerance }: FidelityRow): boolean {
  return Math.abs(ours / real - 1) <= tolerance;
}

export async function measureFidelity(name: FidelityWorkload, dataBytes: number): Promise<FidelityRow[]> {
  const figures: TrialFigures[] = [];
  for (const engine of [mongod(), flashlane({ profile: 'mongod', 'journal-limit': MONGOD_JOURNAL_LIMIT })]) {
    const plan = {
      workload: workloadOf(name, dataBytes),
      cacheBytes: Math.round((CACHE_PER_DATA * dataBytes) / MiB) * MiB,
      capacityBytes: CAPACITY_PER_DATA * dataBytes + EXTRA_CAPACITY_BYTES,
      windowOperations: Math.round(dataBytes / DATA_BYTES_PER_OPERATION),
    };
    figures.push(
      await runTrial(engine, {
        ...plan,
        driveFlags: {},
        policies: POLICIES,
        warmupFills: 2,
        measuresRecovery: false,
      }),
    );
  }
  const row = (
    label: string,
    figure: (each: TrialFigures) => number,
    tolerance: number,
    format = formatNumber,
  ): FidelityRow => {
    const [real, ours] = figures.map(figure);
    return { name: label, real, ours, tolerance, format };
  };
  const written = (['collection', 'index', 'journal'] as const).map((kind) =>
    row(`Bytes an operation, ${kind}`, ({ hostBytes }) => hostBytes[kind], BYTES_TOLERANCE),
  );
  return [
    ...written.filter(({ real, ours }) => Math.max(real, ours) >= LEAST_COMPARED_BYTES),
    ...(['collection', 'index'] as const).map((kind) =>
      row(`Size of the ${kind} files`, ({ fileBytes }) => fileBytes[kind], BYTES_TOLERANCE, formatBytes),
    ),
    ...POLICIES.map((policy) =>
      row(
        `WA under \`${policy}\``,
        ({ flashBytes, hostBytes }) => flashBytes[policy] / hostBytes.all,
        AMPLIFICATION_TOLERANCE,
      ),
    ),
  ];
}

function cellOf(row: FidelityRow | undefined): string {
  if (row === undefined) return '';
  const change = formatChange(row.ours, row.real);
  return `${row.format(row.real)} (${isWithinTolerance(row) ? change : `**${change}**`})`;
}

/** mongod's figures, and how far ours are from them. */
export function fidelityTable(rowsByWorkload: ReadonlyMap<string, readonly FidelityRow[]>): string {
  const workloads = [...rowsByWorkload.values()];
  const fullest = workloads.reduce((most, rows) => (rows.length > most.length ? rows : most));
  const names = new Set([...fullest, ...workloads.flat()].map(({ name }) => name));
  return table(
    ['', ...Array.from(rowsByWorkload.keys(), (workload) => `\`${workload}\``)],
    Array.from(names, (name) => [
      name,
      ...workloads.map((rows) => cellOf(rows.find((row) => row.name === name))),
    ]),
    1,
  );
}

export function fidelityLead(rowsByWorkload: ReadonlyMap<string, readonly FidelityRow[]>): Lead {
  const workloads = [...rowsByWorkload.values()];
  const rows = workloads.flat();
  const difference = ({ real, ours }: FidelityRow): number => ours / real - 1;
  const worst = rows.reduce((far, row) =>
    Math.abs(difference(row)) > Math.abs(difference(far)) ? row : far,
  );
  return {
    picture: {
      axisTitle: '--profile mongod against a real mongod',
      seriesNames: [...rowsByWorkload.keys()],
      rows: groupBy(rows, ({ name }) => name).map(([{ name }]) => ({
        label: name.replaceAll('`', ''),
        series: workloads.map((own) => own.filter((row) => row.name === name).map(difference)),
      })),
    },
    sentence: `${rows.filter(isWithinTolerance).length} of ${rows.length} figures of \`--profile mongod\` are within their bounds of a real mongod's, and the furthest is ${formatChange(worst.ours, worst.real)}.`,
  };
}
