import type { Range } from '../page-data.js';
import { byId, freshSurface } from './dom.js';
import type { Paints } from './paints.js';
import { clamp } from './ranges.js';
import type { Scene } from './scene.js';
import { outline, ring, type Strip, StripPainter } from './strips.js';

const PADDING = { x: 14, y: 7 };

/** All regions in one line, with a frame around what the map shows. */
export class Overview {
  private readonly canvas = byId<HTMLCanvasElement>('overview');
  private strips: Strip[] = [];

  constructor(
    private readonly regions: readonly Range[],
    moveTo: (address: number) => void,
  ) {
    const onPointer = ({ buttons, offsetX }: PointerEvent): void => {
      if (buttons !== 1) return;
      const { x, width, start, end } = this.strips.findLast((strip) => strip.x <= offsetX) ?? this.strips[0];
      moveTo(start + Math.floor(clamp((offsetX - x) / width, 0, 1) * (end - start - 1)));
    };
    this.canvas.addEventListener('pointerdown', onPointer);
    this.canvas.addEventListener('pointermove', onPointer);
  }

  draw(scene: Scene, shown: Range, paints: Paints): void {
    const { context, width, height } = freshSurface(this.canvas);
    const bytes = this.regions.reduce((sum, { start, end }) => sum + end - start, 0);
    let x = PADDING.x;
    this.strips = this.regions.map(({ start, end }) => {
      const strip = { start, end, x, y: PADDING.y, height: height - 2 * PADDING.y };
      x += ((end - start) / bytes) * (width - 2 * PADDING.x);
      return { ...strip, width: x - strip.x };
    });
    const painter = new StripPainter(context, this.strips, paints);
    painter.fillScene(scene);
    for (const strip of this.strips) outline(context, strip, paints.colour['free-ink'], 'thin');
    const framed = painter.boxesOf(shown);
    if (framed.length > 0) {
      const [first, last] = [framed[0], framed[framed.length - 1]];
      const frame = { x: first.x - 2, y: 3, width: last.x + last.width - first.x + 4, height: height - 6 };
      outline(context, frame, paints.colour.muted, 'bold');
    }
    if (!scene.fault?.range) return;
    painter.fill([scene.fault.range], paints.fill.offending);
    ring(context, { ...painter.boxesOf(scene.fault.range)[0], width: 0 }, paints);
  }
}
