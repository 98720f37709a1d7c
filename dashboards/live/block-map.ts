import type { LiveDrive } from '../../proxy/http/live-data.ts';
import { FREE_BLOCK, streamColour, streamLabel, themeColour } from './colours.ts';
import { element } from './dom.ts';

export type BlockOrder = 'stream' | 'position';

type Blocks = NonNullable<LiveDrive['blocks']>;

const INVALID_OPACITY = 0.2;
/** A cell shorter than this, in device pixels, cannot show a level, and shows its valid share as opacity. */
const LEAST_LEVEL_PIXELS = 6;

function arrange({ stream, validPercent }: Blocks, order: BlockOrder): number[] {
  const positions = stream.map((_, index) => index);
  if (order === 'position') return positions;
  const rank = (index: number): number =>
    stream[index] === FREE_BLOCK ? Number.MAX_SAFE_INTEGER : stream[index];
  return positions.sort(
    (left, right) => rank(left) - rank(right) || validPercent[right] - validPercent[left],
  );
}

/** One cell for each flash block. */
export class BlockMap {
  readonly canvas: HTMLCanvasElement = element('canvas', 'blocks');
  #describeCell: (x: number, y: number) => string = () => '';

  constructor() {
    this.canvas.setAttribute('role', 'img');
    this.canvas.addEventListener('pointermove', ({ offsetX, offsetY }) => {
      this.canvas.title = this.#describeCell(offsetX * devicePixelRatio, offsetY * devicePixelRatio);
    });
  }

  draw(blocks: Blocks, { policy, streams }: LiveDrive, order: BlockOrder): void {
    const { canvas } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    canvas.setAttribute('aria-label', `${blocks.stream.length} flash blocks under the policy ${policy}`);
    const context = canvas.getContext('2d');
    if (context === null || canvas.width === 0) return;

    const cells = arrange(blocks, order);
    const columnCount = Math.ceil(Math.sqrt((cells.length * canvas.width) / canvas.height));
    const cellWidth = canvas.width / columnCount;
    const cellHeight = canvas.height / Math.ceil(cells.length / columnCount);
    const freeColour = themeColour('wash');
    cells.forEach((block, cell) => {
      const [column, row] = [cell % columnCount, Math.floor(cell / columnCount)];
      const [x, y] = [Math.round(column * cellWidth), Math.round(row * cellHeight)];
      const box = new DOMRect(
        x,
        y,
        Math.round((column + 1) * cellWidth) - x - 1,
        Math.round((row + 1) * cellHeight) - y - 1,
      );
      const stream = blocks.stream[block];
      context.fillStyle = stream === FREE_BLOCK ? freeColour : streamColour(stream);
      fillCell(context, box, stream === FREE_BLOCK ? 1 : blocks.validPercent[block] / 100, cellHeight);
    });

    this.#describeCell = (x, y) => {
      const block = cells[Math.floor(y / cellHeight) * columnCount + Math.floor(x / cellWidth)];
      if (block === undefined) return '';
      const label = streamLabel(blocks.stream[block], streams);
      return blocks.stream[block] === FREE_BLOCK ? label : `${label}: ${blocks.validPercent[block]}% valid`;
    };
  }
}

function fillCell(
  context: CanvasRenderingContext2D,
  box: DOMRect,
  validShare: number,
  cellHeight: number,
): void {
  const showsLevel = cellHeight >= LEAST_LEVEL_PIXELS;
  context.globalAlpha = showsLevel ? INVALID_OPACITY : INVALID_OPACITY + (1 - INVALID_OPACITY) * validShare;
  context.fillRect(box.x, box.y, box.width, box.height);
  if (!showsLevel) return;
  context.globalAlpha = 1;
  context.fillRect(box.x, box.bottom - box.height * validShare, box.width, box.height * validShare);
}
