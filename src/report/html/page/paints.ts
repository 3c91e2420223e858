import { cssValue } from './dom.js';

const TILE = 6;

type Stroke = readonly [x1: number, y1: number, x2: number, y2: number];
const RISING: Stroke[] = [
  [-1, TILE + 1, TILE + 1, -1],
  [-1, 1, 1, -1],
  [TILE - 1, TILE + 1, TILE + 1, TILE - 1],
];
const FALLING = RISING.map(([x1, y1, x2, y2]): Stroke => [x1, TILE - y1, x2, TILE - y2]);

/** Each kind of byte has a texture as well as a colour. Its colours are `--NAME` and `--NAME-ink`. */
const TEXTURES = {
  live: [],
  slack: [[2.5, 0, 2.5, TILE]],
  free: [],
  owned: RISING,
  unknown: [[2, 2.5, 3, 2.5]],
  outside: [[0, 2.5, TILE, 2.5]],
  offending: [...RISING, ...FALLING],
} satisfies Record<string, Stroke[]>;

export type PaintName = keyof typeof TEXTURES;

/** The current theme, in the form that a canvas takes. */
export interface Paints {
  readonly fill: Record<PaintName, CanvasPattern | string>;
  readonly colour: Record<'text' | 'muted' | 'line' | 'panel' | 'live-ink' | 'free-ink' | 'danger', string>;
}

export function readPaints(): Paints {
  const names = Object.keys(TEXTURES) as PaintName[];
  const colours = ['text', 'muted', 'line', 'panel', 'live-ink', 'free-ink', 'danger'] as const;
  return {
    fill: Object.fromEntries(names.map((name) => [name, paintOf(name)])) as Paints['fill'],
    colour: Object.fromEntries(colours.map((name) => [name, cssValue(name)])) as Paints['colour'],
  };
}

function paintOf(name: PaintName): CanvasPattern | string {
  if (TEXTURES[name].length === 0) return cssValue(name);
  const scale = Math.ceil(devicePixelRatio);
  const tile = Object.assign(document.createElement('canvas'), { width: TILE * scale, height: TILE * scale });
  const context = tile.getContext('2d') as CanvasRenderingContext2D;
  context.scale(scale, scale);
  context.fillStyle = cssValue(name);
  context.fillRect(0, 0, TILE, TILE);
  context.strokeStyle = cssValue(`${name}-ink`);
  for (const [x1, y1, x2, y2] of TEXTURES[name]) {
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
  }
  context.stroke();
  const pattern = context.createPattern(tile, 'repeat') as CanvasPattern;
  pattern.setTransform(new DOMMatrix().scale(1 / scale));
  return pattern;
}
