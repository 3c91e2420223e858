import type { PageData } from '../page-data.js';
import { byId } from './dom.js';
import { History } from './history.js';
import { Viewer } from './viewer.js';

const PAGE_STEPS = 20;
/** How far a wheel or a pinch must travel to double the zoom. */
const WHEEL_PER_ZOOM = 40;

const viewer = new Viewer(new History(JSON.parse(byId('data').textContent ?? '') as PageData));
const { map, history } = viewer;

/** Each action with the id of its button, if it has one, and its keys. */
const ACTIONS: readonly [button: string | null, keys: readonly string[], act: () => void][] = [
  ['first', ['Home'], () => viewer.goTo(-1)],
  ['previous', ['ArrowLeft', 'ArrowUp', 'k'], () => viewer.goTo(viewer.step - 1)],
  ['next', ['ArrowRight', 'ArrowDown', 'j'], () => viewer.goTo(viewer.step + 1)],
  ['last', ['End'], () => viewer.goTo(history.lastStep)],
  [null, ['PageUp'], () => viewer.goTo(viewer.step - PAGE_STEPS)],
  [null, ['PageDown'], () => viewer.goTo(viewer.step + PAGE_STEPS)],
  ['fault', ['f', 'F'], () => viewer.goToFault()],
  ['culprit', ['d', 'D'], () => viewer.goToFault(history.data.fault?.culprit)],
  ['walked', ['w', 'W'], () => viewer.goToNearestWalk()],
  ['zoom-in', ['+', '='], () => map.zoomBy(2)],
  ['zoom-out', ['-'], () => map.zoomBy(1 / 2)],
  ['zoom-all', ['0'], () => map.fit(history.regions)],
];

function bindControls(): void {
  for (const [button, , act] of ACTIONS) if (button) byId(button).addEventListener('click', act);
  const slider = byId<HTMLInputElement>('slider');
  slider.addEventListener('input', () => viewer.goTo(slider.valueAsNumber - 1));
  document.addEventListener('keydown', (event) => {
    const scrollsText = event.target === byId('heap') || event.target === byId('message');
    if (event.ctrlKey || event.metaKey || event.altKey || (scrollsText && /Up|Down/.test(event.key))) return;
    const action = ACTIONS.find(([, keys]) => keys.includes(event.key));
    if (!action) return;
    event.preventDefault();
    action[2]();
  });
}

function bindMap(): void {
  const addressOf = (event: MouseEvent): number | undefined => map.addressAt(event.offsetX, event.offsetY);
  map.canvas.addEventListener('pointermove', (event) => viewer.describe(addressOf(event)));
  map.canvas.addEventListener('pointerleave', () => viewer.describe());
  map.canvas.addEventListener('click', (event) => viewer.goToOriginOf(addressOf(event)));
  let travelled = 0;
  const onWheel = (event: WheelEvent): void => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    travelled += event.deltaY;
    if (Math.abs(travelled) < WHEEL_PER_ZOOM) return;
    map.zoomBy(travelled < 0 ? 2 : 1 / 2, { x: event.offsetX, y: event.offsetY });
    travelled = 0;
  };
  map.canvas.addEventListener('wheel', onWheel, { passive: false });
}

function bindTheme(): void {
  const prefersDark = matchMedia('(prefers-color-scheme: dark)');
  const { classList } = document.documentElement;
  const apply = (dark: boolean): void => {
    classList.toggle('dark', dark);
    viewer.repaint();
  };
  prefersDark.addEventListener('change', () => apply(prefersDark.matches));
  byId('theme').addEventListener('click', () => apply(!classList.contains('dark')));
  apply(prefersDark.matches);
}

bindControls();
bindMap();
bindTheme();
viewer.start();
new ResizeObserver(() => viewer.repaint()).observe(byId('heap'));
