import type { LivePoint } from '../../proxy/http/live-data.ts';
import { themeColour } from './colours.ts';
import { byId, showKey } from './dom.ts';
import { type Axis, createPlot, type Plot, type Scale } from './plot.ts';

const SHORTEST_SPAN_SECONDS = 30;

export interface Line {
  readonly label: string;
  readonly isMain: boolean;
  colour(): string;
  read(point: LivePoint): number | null;
}

interface HistoryChartOptions {
  readonly lines: readonly Line[];
  readonly axis: Axis;
  readonly scale: Scale;
  readonly shadesCheckpoints: boolean;
}

/** Lines over the last two minutes, drawn in `#NAME-chart` with their key in `#NAME-key`. */
export class HistoryChart {
  readonly #options: HistoryChartOptions;
  readonly #key: HTMLElement;
  readonly #plot: Plot;
  #points: readonly LivePoint[] = [];

  constructor(name: string, options: HistoryChartOptions) {
    this.#options = options;
    this.#key = byId(`${name}-key`);
    const series = options.lines.map(({ colour, isMain }) => ({
      stroke: colour,
      width: isMain ? 2 : 1.25,
      points: { show: false },
    }));
    this.#plot = createPlot(byId(`${name}-chart`), options.axis, {
      series: [{}, ...series],
      scales: {
        x: { time: false, range: (_, oldest) => [Math.min(oldest ?? 0, -SHORTEST_SPAN_SECONDS), 0] },
        y: options.scale,
      },
      hooks: { drawClear: options.shadesCheckpoints ? [(plot) => this.#shadeCheckpoints(plot)] : [] },
    });
  }

  show(points: readonly LivePoint[]): void {
    const { lines, shadesCheckpoints } = this.#options;
    const now = points.at(-1)?.time ?? 0;
    this.#points = points;
    this.#plot.setData([points.map(({ time }) => time - now), ...lines.map(({ read }) => points.map(read))]);
    showKey(this.#key, [
      ...lines.map(({ label, colour }) => ({ label, colour: colour() })),
      ...(shadesCheckpoints ? [{ label: 'checkpoint', colour: themeColour('line') }] : []),
    ]);
  }

  destroy(): void {
    this.#plot.destroy();
  }

  #shadeCheckpoints(plot: Plot): void {
    const { ctx, bbox, data } = plot;
    const xOf = (index: number): number => plot.valToPos(data[0][index], 'x', true);
    ctx.save();
    ctx.fillStyle = themeColour('wash');
    this.#points.forEach(({ wasCheckpointing }, index) => {
      if (!wasCheckpointing || index === 0) return;
      const left = Math.floor(xOf(index - 1));
      ctx.fillRect(left, bbox.top, Math.ceil(xOf(index)) - left, bbox.height);
    });
    ctx.restore();
  }
}
