import { printable } from '../report/plain-text.js';
import { ProgressLine } from './progress-line.js';

const FIRST_AFTER_MS = { terminal: 500, log: 5000 };
const THEN_EVERY_MS = { terminal: 100, log: 10_000 };

/** How far a long trace has got, on standard error: one line that changes on a terminal, and a line now and then in a log. */
export class TraceProgress {
  private readonly line = new ProgressLine();
  private readonly reader = process.stderr.isTTY && process.env.TERM !== 'dumb' ? 'terminal' : 'log';
  private due = performance.now() + FIRST_AFTER_MS[this.reader];

  show(text: string): void {
    if (performance.now() < this.due) return;
    this.due = performance.now() + THEN_EVERY_MS[this.reader];
    if (this.reader === 'terminal') this.line.show(text);
    else console.error(printable(text));
  }

  clear(): void {
    this.line.clear();
  }
}
