import { printable } from '../report/plain-text.js';

const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error that each update replaces. It appears only on a terminal. */
export class ProgressLine {
  private isShown = false;

  show(text: string): void {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    process.stderr.write(CLEAR_LINE + printable(text).slice(0, (process.stderr.columns || 80) - 1));
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE);
    this.isShown = false;
  }
}
