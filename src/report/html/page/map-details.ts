import type { Range } from '../page-data.js';
import { formatByte, formatBytes } from './format.js';
import type { Scene } from './scene.js';
import { type Box, type Outline, outline, ring, type StripPainter } from './strips.js';

/** The least widths, in pixels, at which each detail is legible. */
const OUTLINE_WIDTH = 5;
const CELL_WIDTH = 10;
const HEX_WIDTH = 18;
const UNRINGED_WIDTH = 10;

/** Adds to the filled map what only shows up close: edges, names, single bytes, this call and the fault. */
export function drawDetails(painter: StripPainter, scene: Scene, nameOf: (id: number) => string): void {
  const { colour } = painter.paints;
  const wideEnough = ({ start, end }: Range): boolean =>
    (end - start) * painter.pixelsPerByte >= OUTLINE_WIDTH;
  const free = scene.free?.filter(wideEnough) ?? [];
  const live = scene.live.filter(wideEnough);
  if (painter.pixelsPerByte >= CELL_WIDTH) drawByteTicks(painter);
  for (const hole of free) {
    drawOutline(painter, hole, colour['free-ink'], 'thin');
    drawLabel(painter, hole, [`free ${formatBytes(hole.end - hole.start)}`, 'free'], colour.muted);
  }
  for (const block of live) {
    const name = nameOf(block.id);
    const requested = besides({ start: block.start, end: block.start + block.requested }, scene.fault?.range);
    drawOutline(painter, block, colour['live-ink'], 'thin');
    drawLabel(painter, requested, [`${name} · ${formatBytes(block.requested)}`, name], colour.text);
  }
  drawFault(painter, scene);
  for (const block of scene.released) drawOutline(painter, block, colour.text, 'dashed');
  for (const block of scene.moved) drawOutline(painter, block, colour.text, 'bold');
  if (scene.returned) drawOutline(painter, scene.returned, colour.text, 'bold');
}

/** The longer part of `range` that `covered` leaves to write on. */
function besides(range: Range, covered: Range | undefined): Range {
  if (!covered || covered.end <= range.start || covered.start >= range.end) return range;
  const before = covered.start - range.start > range.end - covered.end;
  return before ? { start: range.start, end: covered.start } : { start: covered.end, end: range.end };
}

function drawOutline(painter: StripPainter, range: Range, colour: string, look: Outline): void {
  for (const box of painter.boxesOf(range)) outline(painter.context, box, colour, look);
}

/** Writes the first of `texts` that fits, in the first row where one does. */
function drawLabel(painter: StripPainter, range: Range, texts: readonly string[], colour: string): void {
  const { context } = painter;
  for (const box of painter.boxesOf(range)) {
    const text = texts.find((candidate) => context.measureText(candidate).width + 8 <= box.width);
    if (text === undefined || box.y < 0) continue;
    context.fillStyle = colour;
    context.fillText(text, box.x + 4, box.y + box.height / 2 + 1);
    return;
  }
}

function drawByteTicks({ context, strips, pixelsPerByte, paints }: StripPainter): void {
  context.fillStyle = paints.colour.muted;
  for (const { x, y, height, start, end } of strips) {
    for (let byte = 1; byte < end - start; byte++) {
      context.fillRect(Math.round(x + byte * pixelsPerByte), y + height - 3, 1, 3);
    }
  }
}

function drawFault(painter: StripPainter, { fault }: Scene): void {
  if (!fault?.range) return;
  const { context, paints } = painter;
  const { start, end } = fault.range;
  painter.fill([fault.range], paints.fill.offending);
  if (painter.pixelsPerByte >= HEX_WIDTH) {
    fault.actual?.slice(0, end - start).forEach((byte, index) => {
      const [box] = painter.boxesOf({ start: start + index, end: start + index + 1 });
      if (box) drawByte(painter, box, byte);
    });
  }
  const boxes = painter.boxesOf(fault.range);
  if (boxes.length === 1 && boxes[0].width < UNRINGED_WIDTH) ring(context, boxes[0], paints);
}

function drawByte({ context, paints }: StripPainter, { x, y, width, height }: Box, byte: number): void {
  const text = formatByte(byte);
  const textWidth = context.measureText(text).width;
  const left = x + (width - textWidth) / 2;
  context.fillStyle = paints.colour.panel;
  context.fillRect(left - 1, y + 4, textWidth + 2, height - 8);
  context.fillStyle = paints.colour.danger;
  context.fillText(text, left, y + height / 2 + 1);
}
