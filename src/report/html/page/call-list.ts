import { callText, resultText } from './call-text.js';
import { byId, create } from './dom.js';
import { formatCount } from './format.js';
import type { History } from './history.js';
import { VirtualScroll } from './virtual-scroll.js';

const ROW_HEIGHT = 24;

/** The list of calls. Only the rows that show exist. */
export class CallList {
  private readonly element = byId('calls');
  private readonly scroll = new VirtualScroll(this.element, ROW_HEIGHT, () => this.render());
  private current = -1;

  constructor(
    private readonly history: History,
    private readonly goTo: (step: number) => void,
  ) {
    this.element.style.setProperty('--number-width', `${formatCount(history.lastStep + 1).length}ch`);
  }

  show(step: number): void {
    this.current = step;
    this.scroll.setRowCount(this.history.lastStep + 1);
    this.scroll.reveal(Math.max(0, step));
    this.render();
  }

  private render(): void {
    byId('call-rows').replaceChildren(...this.scroll.visible().map(({ row, y }) => this.renderRow(row, y)));
    if (document.getElementById('current-call'))
      this.element.setAttribute('aria-activedescendant', 'current-call');
    else this.element.removeAttribute('aria-activedescendant');
  }

  private renderRow(step: number, y: number): HTMLElement {
    const { data, lastStep, nameOf } = this.history;
    const packed = data.steps[step];
    const [, , , , implied] = packed;
    const failed = step === lastStep && data.fault !== undefined;
    const damaging = step === data.fault?.culprit;
    const [call, result] = [callText(packed, nameOf), resultText(packed)];
    const row = create(
      'div',
      failed || damaging ? 'call failed' : 'call',
      create('span', 'number', formatCount(step + 1)),
      create('span', 'text', failed ? `✕ ${call}` : call),
      damaging ? create('span', 'tag', 'does the damage') : '',
      implied ? create('span', 'tag', 'epilogue') : '',
      create('span', 'result', result),
    );
    row.title = `${call} ${result}`;
    row.style.top = `${y}px`;
    row.setAttribute('role', 'option');
    row.setAttribute('aria-selected', String(step === this.current));
    row.setAttribute('aria-posinset', String(step + 1));
    row.setAttribute('aria-setsize', String(lastStep + 1));
    if (step === this.current) row.id = 'current-call';
    row.addEventListener('click', () => this.goTo(step));
    return row;
  }
}
