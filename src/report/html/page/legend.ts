import { byId, create, freshSurface } from './dom.js';
import type { PaintName, Paints } from './paints.js';
import type { Scene } from './scene.js';
import { type Outline, outline } from './strips.js';

type Entry = readonly [label: string, shown: boolean, paint: PaintName, look?: Outline];

export function drawLegend({ free, heap, moved, fault }: Scene, paints: Paints): void {
  const entries: Entry[] = [
    ['live', true, 'live'],
    ['unrequested', true, 'slack'],
    ['free', free !== undefined, 'free'],
    ["allocator's own", free !== undefined, 'owned'],
    ["free or allocator's own (no walk)", free === undefined, 'unknown'],
    ['outside', heap !== undefined, 'outside'],
    [moved.length > 0 ? 'returned or moved to' : 'returned', true, 'free', 'bold'],
    [moved.length > 0 ? 'given back or moved from' : 'given back', true, 'free', 'dashed'],
    ['offending', fault?.range !== undefined, 'offending'],
  ];
  byId('legend').replaceChildren();
  for (const [label, shown, paint, look] of entries) {
    if (!shown) continue;
    const swatch = create('canvas');
    byId('legend').append(create('li', '', swatch, label));
    const { context, width, height } = freshSurface(swatch);
    const box = { x: 1, y: 1, width: width - 2, height: height - 2 };
    context.fillStyle = paints.fill[paint];
    context.fillRect(box.x, box.y, box.width, box.height);
    outline(context, box, look ? paints.colour.text : paints.colour['free-ink'], look ?? 'thin');
  }
}
