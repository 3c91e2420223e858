import { threadName } from '../../../model/threads/threads.js';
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
  /** The row of the side call that is to blame, which lies among those of the steps; Infinity if there is none. */
  private readonly sideRow: number;
  private readonly rowCount: number;
  private readonly threads: readonly number[];

  constructor(
    private readonly history: History,
    private readonly goTo: (step: number) => void,
  ) {
    const { fault, turns = [] } = history.data;
    this.threads = [...new Set(turns.map(({ thread }) => thread))].sort((a, b) => a - b);
    this.sideRow = fault?.sideCall ? (fault.culprit ?? history.lastStep) + 1 : Number.POSITIVE_INFINITY;
    this.rowCount = history.lastStep + (fault?.sideCall ? 2 : 1);
    this.element.style.setProperty('--number-width', `${formatCount(history.lastStep + 1).length}ch`);
  }

  show(step: number): void {
    // The heap is drawn as the side call left it, so its row stands for the step before it.
    this.current = step + 1 >= this.sideRow ? step + 1 : step;
    this.scroll.setRowCount(this.rowCount);
    this.scroll.reveal(Math.max(0, this.current));
    this.render();
  }

  private render(): void {
    byId('call-rows').replaceChildren(...this.scroll.visible().map(({ row, y }) => this.renderRow(row, y)));
    if (document.getElementById('current-call'))
      this.element.setAttribute('aria-activedescendant', 'current-call');
    else this.element.removeAttribute('aria-activedescendant');
  }

  /** A narrow column for each thread, with the number of the one whose call this is. */
  private lanes(own: number): HTMLElement {
    const lanes = create(
      'span',
      'lanes',
      ...this.threads.map((thread) =>
        thread === own ? create('span', 'lane own', own === 0 ? 'main' : `T${own}`) : create('span', 'lane'),
      ),
    );
    lanes.title = threadName(own);
    return lanes;
  }

  private renderRow(index: number, y: number): HTMLElement {
    const { data, lastStep, nameOf, sideCallFailed } = this.history;
    const isSideCall = index === this.sideRow;
    const step = index < this.sideRow ? index : index - 1;
    const packed = isSideCall ? undefined : data.steps[step];
    const [, , , , implied] = packed ?? [];
    const failed = sideCallFailed ? isSideCall : !isSideCall && step === lastStep && data.fault !== undefined;
    const damaging = step === data.fault?.culprit && (isSideCall || !data.fault.sideCall);
    const turn = packed && data.turns?.[step];
    const call = packed
      ? `${turn?.isResumed ? '… ' : ''}${callText(packed, nameOf)}`
      : `${data.fault?.sideCall}()`;
    const result = packed ? resultText(this.history, step) : '';
    const row = create(
      'div',
      failed || damaging ? 'call failed' : 'call',
      create('span', 'number', packed ? formatCount(step + 1) : ''),
      turn ? this.lanes(turn.thread) : '',
      create('span', 'text', failed ? `✕ ${call}` : call),
      damaging ? create('span', 'tag', 'does the damage') : '',
      implied ? create('span', 'tag', 'epilogue') : '',
      create('span', 'result', result),
    );
    row.title = `${call} ${result}`;
    row.style.top = `${y}px`;
    row.setAttribute('role', 'option');
    row.setAttribute('aria-selected', String(index === this.current));
    row.setAttribute('aria-posinset', String(index + 1));
    row.setAttribute('aria-setsize', String(this.rowCount));
    if (index === this.current) row.id = 'current-call';
    row.addEventListener('click', () => this.goTo(step));
    return row;
  }
}
