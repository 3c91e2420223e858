import type { Range } from '../page-data.js';
import type { Paints } from './paints.js';
import { atLeastOneByte, firstIndex, mergeRanges } from './ranges.js';
import type { Scene } from './scene.js';

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A stretch of addresses and the place where it is drawn. */
export type Strip = Range & Box;

/** Draws address ranges on strips that share one scale and are sorted by address. */
export class StripPainter {
  readonly pixelsPerByte: number;

  constructor(
    readonly context: CanvasRenderingContext2D,
    readonly strips: readonly Strip[],
    readonly paints: Paints,
  ) {
    this.pixelsPerByte = strips.length > 0 ? strips[0].width / (strips[0].end - strips[0].start) : 1;
  }

  /** Where a range shows: one box for each strip that it touches, never thinner than a pixel. */
  boxesOf(range: Range): Box[] {
    const { start, end } = atLeastOneByte(range);
    const boxes: Box[] = [];
    for (let at = firstIndex(this.strips, (strip) => strip.end > start); this.strips[at]?.start < end; at++) {
      const strip = this.strips[at];
      const xOf = (address: number): number =>
        Math.round(strip.x + (address - strip.start) * this.pixelsPerByte);
      const x = xOf(Math.max(start, strip.start));
      boxes.push({
        x,
        y: strip.y,
        width: Math.max(1, xOf(Math.min(end, strip.end)) - x),
        height: strip.height,
      });
    }
    return boxes;
  }

  /** Ranges that the eye cannot part are drawn as one, which bounds the work by the number of pixels. */
  fill(ranges: readonly Range[], paint: CanvasPattern | string): void {
    this.context.fillStyle = paint;
    for (const range of mergeRanges(ranges, 0.5 / this.pixelsPerByte)) {
      for (const { x, y, width, height } of this.boxesOf(range)) this.context.fillRect(x, y, width, height);
    }
  }

  /** Paints every byte by what it is. */
  fillScene({ heap, free, live }: Scene): void {
    const { fill } = this.paints;
    if (heap) this.fill(this.strips, fill.outside);
    this.fill(heap ?? this.strips, free ? fill.owned : fill.unknown);
    this.fill(free ?? [], fill.free);
    this.fill(live, fill.live);
    const slack = live
      .filter(({ start, end, requested }) => (end - start - requested) * this.pixelsPerByte >= 1)
      .map(({ start, end, requested }) => ({ start: start + requested, end }));
    this.fill(slack, fill.slack);
  }
}

export function outline(context: CanvasRenderingContext2D, box: Box, colour: string, look: Outline): void {
  context.save();
  context.strokeStyle = colour;
  context.lineWidth = look === 'thin' ? 1 : 2;
  if (look === 'dashed') context.setLineDash([4, 3]);
  const inset = look === 'thin' ? 0.5 : 0;
  context.strokeRect(box.x + inset, box.y + inset, box.width - 2 * inset, box.height - 2 * inset);
  context.restore();
}

export type Outline = 'thin' | 'bold' | 'dashed';

/** Rings a fault that is too thin to be noticed. */
export function ring(context: CanvasRenderingContext2D, { x, y, width, height }: Box, paints: Paints): void {
  context.save();
  context.beginPath();
  context.arc(x + width / 2, y + height / 2, Math.min(13, height * 0.75), 0, 2 * Math.PI);
  for (const [colour, lineWidth] of [
    [paints.colour.panel, 5],
    [paints.colour.danger, 2.5],
  ] as const) {
    Object.assign(context, { strokeStyle: colour, lineWidth }).stroke();
  }
  context.restore();
}
