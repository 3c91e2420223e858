import type { Step } from '../model/outcome.js';
import { needsThreads, threadOf } from '../model/threads/threads.js';

const GAP = 3;

/** Lays out a listing with a column for each thread, so that time runs down the page. */
export class ThreadColumns {
  private readonly starts = new Map<number, number>();
  /** Undefined for a case without threads. */
  readonly heading: string | undefined;

  /** `texts` are the lines of `steps`. Notes on them may run on into later columns. */
  constructor(steps: readonly Step[], texts: readonly string[]) {
    if (!steps.some(({ op, stop }) => needsThreads(op) || stop)) return;
    let heading = '';
    for (const thread of [...new Set(steps.map(({ op }) => threadOf(op)))].sort((a, b) => a - b)) {
      const title = thread === 0 ? 'main thread' : `thread ${thread}`;
      const own = texts.filter((_, i) => threadOf(steps[i].op) === thread);
      this.starts.set(thread, heading.length);
      heading += title.padEnd(GAP + Math.max(title.length, ...own.map((text) => text.length)));
    }
    this.heading = heading.trimEnd();
  }

  place({ op }: Step, text: string): string {
    return ' '.repeat(this.starts.get(threadOf(op)) ?? 0) + text;
  }
}
