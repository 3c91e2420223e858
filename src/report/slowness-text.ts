import { nameOf, type Verdict } from '../campaign/verdict.js';
import { LARGE_HEAP } from '../search/heaps.js';
import { printable } from './plain-text.js';

/** Nobody wonders where the time of a shorter search went. */
const NOTICED_MS = 4000;

/** What takes most of a search's time, and what to do about it. Undefined if no one thing does. */
export function slownessText(verdict: Verdict): string | undefined {
  const { total, marathons, largeHeaps, setUp } = verdict.timeSpent;
  const each = (setUp / verdict.runs).toLocaleString('en', { maximumSignificantDigits: 2 });
  const causes: [number, string][] = [
    [marathons, 'a few cases with thousands of blocks. With --time, such a case is cut short.'],
    [largeHeaps, `cases with large heaps or blocks. To leave them out, pass --heap ..${LARGE_HEAP / 1024}K.`],
    [
      setUp,
      `starting the allocator, ${each} ms for each case. Make its set-up quicker, or use more cores with --workers auto.`,
    ],
  ];
  const [time, cause] = causes.find(([part]) => part > total / 2) ?? [];
  if (time === undefined || total < NOTICED_MS) return undefined;
  return `${printable(nameOf(verdict))}: ${Math.round((100 * time) / total)}% of the time so far went to ${cause}`;
}
