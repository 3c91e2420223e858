export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Text reaches the page only through here and `textContent`, never as markup. */
export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

export interface Surface {
  readonly context: CanvasRenderingContext2D;
  /** In CSS pixels, which are also the unit of drawing. */
  readonly width: number;
  readonly height: number;
}

/** Clears a canvas and matches it to its size on the screen. */
export function freshSurface(canvas: HTMLCanvasElement): Surface {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11px ${cssValue('mono')}`;
  context.textBaseline = 'middle';
  return { context, width, height };
}

/** A custom property of the style sheet, which is where both themes live. */
export function cssValue(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
