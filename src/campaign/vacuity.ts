import { plural } from '../model/describe.js';
import type { Diagnosis } from './diagnose.js';
import { type Verdict, withoutOps } from './verdict.js';

/** The failure of a run that proved nothing, if this is one. */
export function vacuity({ tally, info }: Verdict): Diagnosis | undefined {
  if (!info || tally.served > 0) return undefined;
  const { minHeap, maxHeap } = info.promises;
  const message =
    tally.heapsAccepted === 0
      ? `the target declined ${plural(tally.heapsDeclined, 'heap')} and accepted none. Heaps have ${minHeap} to ${maxHeap} bytes; ` +
        'declare what it needs in heap: { minSize, maxSize, granularity }, or pass --heap MIN..MAX'
      : `${plural(tally.refused, 'request')} refused and none served. Check that malloc returns its pointer, ` +
        'and declare what it takes in sizes: { min, max }, or pass --min-size and --max-size';
  return withoutOps({ kind: 'vacuous', message, site: '' });
}
