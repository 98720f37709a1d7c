import type UPlot from 'uplot';
import { themeColour } from './colours.ts';
import { formatAge } from './format.ts';

// Set by a classic script. Importing it by name would need an inline import map, which the page's policy bans.
declare const uPlot: typeof UPlot;

export type Plot = UPlot;
type PlotOptions = Omit<UPlot.Options, 'width' | 'height'>;
export type Axis = UPlot.Axis;
export type Scale = UPlot.Scale;

/** A chart that fills `host`, with seconds before now along the bottom. */
export function createPlot(host: HTMLElement, yAxis: Axis, options: PlotOptions): Plot {
  const size = (): { width: number; height: number } => ({
    width: host.clientWidth,
    height: host.clientHeight,
  });
  const xAxis: Axis = {
    ...axis(formatAge),
    size: 24,
    gap: 8,
    space: 70,
    incrs: [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600],
  };
  const plot = new uPlot(
    {
      ...size(),
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      axes: [{ ...xAxis, grid: { show: false } }, yAxis],
      ...options,
    },
    [[], ...options.series.slice(1).map(() => [])],
    host,
  );
  const observer = new ResizeObserver(() => plot.setSize(size()));
  observer.observe(host);
  plot.hooks.destroy = [() => observer.disconnect()];
  return plot;
}

export function axis(format: (value: number) => string): Axis {
  return {
    size: 56,
    space: 24,
    gap: 4,
    font: '11px system-ui, sans-serif',
    stroke: () => themeColour('muted'),
    grid: { stroke: () => themeColour('line'), width: 1 },
    ticks: { show: false },
    values: (_, splits) => splits.map((value) => (value === null ? null : format(value))),
  };
}
