import { byId, freshSurface } from './dom.js';
import type { PaintName, Paints } from './paints.js';
import { clamp } from './ranges.js';

const LEFT = 70;
const RIGHT = 14;
const VERTICAL_PADDING = 8;

interface ChartOptions {
  readonly id: string;
  readonly title: string;
  /** Spread evenly over the steps. */
  readonly values: ArrayLike<number>;
  readonly stepCount: number;
  readonly top: number;
  readonly paint: PaintName;
  format(value: number): string;
  goTo(step: number): void;
}

/** One figure over time, with a cursor at the current step that can be dragged. */
export class Chart {
  private readonly canvas: HTMLCanvasElement;
  private columns: number[] = [];

  constructor(private readonly options: ChartOptions) {
    const { id, title, values, stepCount, format, goTo } = options;
    this.canvas = byId<HTMLCanvasElement>(id);
    const peak = format(maximum(values));
    this.canvas.setAttribute('aria-label', `${title} over the calls; the peak is ${peak}`);
    const onPointer = ({ buttons, offsetX }: PointerEvent): void => {
      const share = (offsetX - LEFT) / this.columns.length;
      if (buttons === 1) goTo(clamp(Math.floor(share * stepCount), 0, stepCount - 1));
    };
    this.canvas.addEventListener('pointerdown', onPointer);
    this.canvas.addEventListener('pointermove', onPointer);
  }

  draw(step: number, { fill, colour }: Paints): void {
    const { stepCount, top, paint, format } = this.options;
    const { context, width, height } = freshSurface(this.canvas);
    const plotWidth = Math.max(1, width - LEFT - RIGHT);
    const yOf = (value: number): number =>
      height - VERTICAL_PADDING - (value / (top || 1)) * (height - 2 * VERTICAL_PADDING);
    context.textAlign = 'right';
    for (const value of [0, top]) {
      context.fillStyle = colour.line;
      context.fillRect(LEFT, yOf(value), plotWidth, 1);
      context.fillStyle = colour.muted;
      context.fillText(format(value), LEFT - 8, yOf(value));
    }
    const curve = new Path2D();
    curve.moveTo(LEFT, yOf(0));
    for (const [x, value] of this.columnsFor(plotWidth).entries()) {
      curve.lineTo(LEFT + x, yOf(value));
      curve.lineTo(LEFT + x + 1, yOf(value));
    }
    curve.lineTo(LEFT + plotWidth, yOf(0));
    context.fillStyle = fill[paint];
    context.fill(curve);
    context.strokeStyle = paint === 'live' ? colour['live-ink'] : colour.muted;
    context.stroke(curve);
    context.fillStyle = colour.text;
    context.fillRect(LEFT + Math.max(0, (step + 0.5) / stepCount) * plotWidth - 1, 2, 2, height - 4);
  }

  /** The highest value in each column of pixels, so that no spike is lost. */
  private columnsFor(length: number): number[] {
    const { values } = this.options;
    if (this.columns.length !== length) {
      const indexOf = (column: number): number => Math.floor((column * values.length) / length);
      this.columns = Array.from({ length }, (_, x) =>
        maximum(values, indexOf(x), Math.max(indexOf(x + 1), indexOf(x) + 1)),
      );
    }
    return this.columns;
  }
}

export function maximum(values: ArrayLike<number>, from = 0, to = values.length): number {
  let most = 0;
  for (let at = from; at < to; at++) if (values[at] > most) most = values[at];
  return most;
}
