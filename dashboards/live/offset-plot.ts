import type { LiveFile, LivePlacement } from '../../proxy/http/live-data.ts';
import { streamColour, streamKey, themeColour } from './colours.ts';
import { byId, setText, showKey } from './dom.ts';
import { fileTitle } from './file-list.ts';
import { formatBytes } from './format.ts';
import { axis, createPlot, type Plot } from './plot.ts';

const SHORTEST_SPAN_SECONDS = 5;
const SMALLEST_FILE_BYTES: number = 64 * 1024;
const DOT_PIXELS = 3;
const POWERS_OF_TWO: readonly number[] = Array.from({ length: 36 }, (_, index) => 4096 * 2 ** index);

interface Dot {
  readonly seconds: number;
  readonly offset: number;
  readonly stream: number;
}

function dotsOf({ files, writes }: LivePlacement, file: LiveFile | undefined): Dot[] {
  return writes.file.flatMap((fileIndex, index) =>
    files[fileIndex] === file
      ? [{ seconds: -writes.ageMs[index] / 1000, offset: writes.offset[index], stream: writes.stream[index] }]
      : [],
  );
}

/** One file's recent writes, offset against time. uPlot draws the axes, and this the rest. */
export class OffsetPlot {
  readonly #plot: Plot;
  #dots: readonly Dot[] = [];
  #checkpointAgesMs: readonly number[] = [];
  #boundaryBytes: number | null = null;

  constructor() {
    this.#plot = createPlot(
      byId('offsets-chart'),
      { ...axis(formatBytes), space: 40, incrs: [...POWERS_OF_TWO] },
      {
        series: [{}, { paths: () => null, points: { show: false } }],
        scales: {
          x: { time: false, range: (_, oldest) => [Math.min(oldest ?? 0, -SHORTEST_SPAN_SECONDS), 0] },
          y: { range: (_, __, most) => [0, Math.max(most ?? 0, SMALLEST_FILE_BYTES)] },
        },
        hooks: { draw: [(plot) => this.#draw(plot)] },
      },
    );
  }

  show(placement: LivePlacement, file: LiveFile | undefined, streams: readonly string[]): void {
    const dots = dotsOf(placement, file);
    this.#dots = dots;
    this.#checkpointAgesMs = placement.checkpointAgesMs;
    this.#boundaryBytes = file?.boundaryBytes ?? null;
    const highest = Math.max(file?.sizeBytes ?? 0, ...dots.map((dot) => dot.offset));
    // Two corners are all that uPlot needs to scale the axes.
    this.#plot.setData([
      [-Math.max(placement.writes.ageMs[0] ?? 0, 1) / 1000, 0],
      [0, highest],
    ]);
    setText(byId('offsets-file'), file === undefined ? '' : `in ${fileTitle(file)}`);
    const key = streamKey(
      dots.map((dot) => dot.stream),
      streams,
    );
    showKey(byId('offsets-key'), key);
  }

  #draw(plot: Plot): void {
    const { ctx, bbox } = plot;
    const size = DOT_PIXELS * devicePixelRatio;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    for (const { seconds, offset, stream } of this.#dots) {
      ctx.fillStyle = streamColour(stream);
      ctx.fillRect(
        plot.valToPos(seconds, 'x', true) - size / 2,
        plot.valToPos(offset, 'y', true) - size / 2,
        size,
        size,
      );
    }
    ctx.fillStyle = themeColour('muted');
    for (const ageMs of this.#checkpointAgesMs) {
      ctx.fillRect(Math.round(plot.valToPos(-ageMs / 1000, 'x', true)), bbox.top, 1, bbox.height);
    }
    if (this.#boundaryBytes !== null) drawBoundary(plot, this.#boundaryBytes);
    ctx.restore();
  }
}

function drawBoundary(plot: Plot, boundaryBytes: number): void {
  const { ctx, bbox } = plot;
  const y = Math.round(plot.valToPos(boundaryBytes, 'y', true));
  const dash = 6 * devicePixelRatio;
  ctx.fillStyle = themeColour('text');
  for (let x = bbox.left; x < bbox.left + bbox.width; x += 1.6 * dash)
    ctx.fillRect(x, y, dash, devicePixelRatio);
}
