import type { Range } from '../page-data.js';
import { byId, freshSurface } from './dom.js';
import { formatBytes } from './format.js';
import type { History } from './history.js';
import { drawDetails } from './map-details.js';
import { Overview } from './overview.js';
import type { Paints } from './paints.js';
import { atLeastOneByte, clamp } from './ranges.js';
import { RowMap } from './row-map.js';
import { type Scene, subjectOf } from './scene.js';
import { type Strip, StripPainter } from './strips.js';
import { VirtualScroll } from './virtual-scroll.js';

const ROW_HEIGHT = 26;
const ROW_GAP = 4;
const SIDE_PADDING = 14;
const DIGIT_WIDTH = 7;
const MIN_BYTES_PER_ROW = 16;
/** Going to a fault zooms in until it is this many pixels wide. */
const FAULT_WIDTH = 20;

/** The heap as rows of bytes, which can be scrolled and zoomed from the whole heap down to single bytes. */
export class HeapMap {
  readonly canvas = byId<HTMLCanvasElement>('map');
  private readonly scroll = new VirtualScroll(byId('heap'), ROW_HEIGHT, () => this.draw());
  private readonly overview: Overview;
  private readonly gutter: number;
  private rows: RowMap;
  private content?: { scene: Scene; paints: Paints };

  constructor(private readonly history: History) {
    const { regions } = history;
    this.rows = new RowMap(regions, MIN_BYTES_PER_ROW);
    const longest = regions.reduce((most, { end }) => Math.max(most, this.label(end).length), 0);
    this.gutter = SIDE_PADDING + 8 + DIGIT_WIDTH * (longest + 1);
    this.overview = new Overview(regions, (address) => this.zoomTo(this.rows.bytesPerRow, address));
  }

  show(scene: Scene, paints: Paints): void {
    const subject = scene === this.content?.scene ? undefined : subjectOf(scene);
    this.content = { scene, paints };
    this.scroll.setRowCount(this.rows.rowCount);
    if (subject !== undefined) this.scroll.reveal(this.rows.rowOf(subject));
    this.draw();
  }

  /** Zooms about the address at `point`, or else about this call's block if it shows, or else the middle. */
  zoomBy(factor: number, point?: { x: number; y: number }): void {
    const shown = this.shownRange();
    const subject = this.content && subjectOf(this.content.scene);
    const subjectShows = subject !== undefined && subject >= shown.start && subject < shown.end;
    const middle = this.rows.addressOf(this.scroll.rowAt(this.canvas.clientHeight / 2)) ?? shown.start;
    const anchor = (point && this.addressAt(point.x, point.y)) ?? (subjectShows ? subject : middle);
    this.zoomTo(this.rows.bytesPerRow / factor, anchor, point?.y);
  }

  /** Shows as much of `ranges` as there is room for. */
  fit(ranges: readonly Range[]): void {
    const centre = ranges.length === 1 ? (ranges[0].start + ranges[0].end) / 2 : ranges[0].start;
    this.zoomTo(this.scaleToFit(ranges), centre);
  }

  /** Shows `fault` large enough to see, with as much of `context` as that leaves room for. */
  closeUp(fault: Range, context: readonly Range[]): void {
    const { start, end } = atLeastOneByte(fault);
    const legible = 2 ** Math.floor(Math.log2(((end - start) * this.rowWidth) / FAULT_WIDTH));
    this.zoomTo(Math.min(legible, this.scaleToFit(context)), start);
  }

  addressAt(x: number, y: number): number | undefined {
    const start = this.rows.addressOf(this.scroll.rowAt(y));
    const share = (x - this.gutter) / this.rowWidth;
    if (start === undefined || share < 0 || share >= 1) return undefined;
    return start + Math.floor(share * this.rows.bytesPerRow);
  }

  /** A long row may begin far from the memory that it shows. */
  private label(address: number): string {
    return this.history.at(address, Math.max(2 ** 16, this.rows.bytesPerRow));
  }

  private get rowWidth(): number {
    return Math.max(1, this.canvas.clientWidth - this.gutter - SIDE_PADDING);
  }

  /** The fewest bytes a row at which the ranges fit, or past which longer rows would save none. */
  private scaleToFit(ranges: readonly Range[]): number {
    const longest = ranges.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    let bytesPerRow = MIN_BYTES_PER_ROW;
    while (bytesPerRow < longest && new RowMap(ranges, bytesPerRow).rowCount > this.scroll.visibleRows) {
      bytesPerRow *= 2;
    }
    return bytesPerRow;
  }

  /** Puts `address` at height `y`, by default in the middle. */
  private zoomTo(bytesPerRow: number, address: number, y?: number): void {
    const { regions } = this.history;
    this.rows = new RowMap(regions, clamp(bytesPerRow, MIN_BYTES_PER_ROW, this.scaleToFit(regions)));
    this.scroll.setRowCount(this.rows.rowCount);
    if (y === undefined) this.scroll.centre(this.rows.rowOf(address));
    else this.scroll.scrollTo(this.rows.rowOf(address) - Math.floor(y / ROW_HEIGHT));
    this.draw();
  }

  private strips(): Strip[] {
    const size = { x: this.gutter, width: this.rowWidth, height: ROW_HEIGHT - ROW_GAP };
    return this.scroll.visible().flatMap(({ row, y }) => {
      const start = this.rows.addressOf(row);
      return start === undefined
        ? []
        : { ...size, start, end: start + this.rows.bytesPerRow, y: y + ROW_GAP / 2 };
    });
  }

  private shownRange(): Range {
    const strips = this.strips();
    return { start: strips[0]?.start ?? 0, end: strips.at(-1)?.end ?? 0 };
  }

  private draw(): void {
    if (!this.content) return;
    const { scene, paints } = this.content;
    const { context } = freshSurface(this.canvas);
    const painter = new StripPainter(context, this.strips(), paints);
    painter.fillScene(scene);
    drawDetails(painter, scene, this.history.nameOf);
    context.fillStyle = paints.colour.muted;
    context.textAlign = 'right';
    for (const { row, y } of this.scroll.visible()) {
      const address = this.rows.addressOf(row);
      context.fillText(
        address === undefined ? '⋮' : this.label(address),
        this.gutter - 8,
        y + ROW_HEIGHT / 2,
      );
    }
    const shown = this.shownRange();
    this.overview.draw(scene, shown, paints);
    const extent = `${this.label(shown.start)} to ${this.label(shown.end)}`;
    byId('scale').textContent = `${extent}, ${formatBytes(this.rows.bytesPerRow)} a row`;
  }
}
