import { formatNumber } from '../../lab/report/format.ts';

export interface Section {
  readonly title: string;
  readonly headings: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((left, right) => left - right)[Math.ceil(share * values.length) - 1];
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** Gives each side's results. The sides take turns, so that a change in the machine's load reaches them all. */
export async function interleave<Side, Result>(
  sides: readonly Side[],
  rounds: number,
  measure: (side: Side) => Promise<Result>,
): Promise<Result[][]> {
  const results = sides.map((): Result[] => []);
  for (let round = 0; round < rounds; round++) {
    const order = [...sides.keys()];
    for (const index of round % 2 === 0 ? order : order.reverse())
      results[index].push(await measure(sides[index]));
  }
  return results;
}

/** The median of the rounds' own ratios, then their range. */
export function ratioOf(values: readonly number[], baselines: readonly number[]): string {
  const ratios = values.map((value, round) => value / baselines[round]);
  const range = `${formatNumber(Math.min(...ratios))}–${formatNumber(Math.max(...ratios))}`;
  return `**${formatNumber(median(ratios))}**${ratios.length > 1 ? ` (${range})` : ''}`;
}

export function markdown({ title, headings, rows }: Section): string {
  const rule = rows[0].map((cell) => (typeof cell === 'number' ? '--:' : '---'));
  const lines = [headings, rule, ...rows].map(
    (cells) => `| ${cells.map((cell) => (typeof cell === 'number' ? formatCell(cell) : cell)).join(' | ')} |`,
  );
  return `## ${title}\n\n${lines.join('\n')}\n`;
}

function formatCell(value: number): string {
  return Number.isInteger(value) ? value.toLocaleString('en-US') : formatNumber(value);
}
