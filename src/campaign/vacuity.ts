import type { TargetInfo } from '../engine/engine.js';
import { plural } from '../model/describe.js';
import type { Tally } from '../model/outcome.js';
import type { Finding } from './diagnose.js';
import { type Verdict, withoutOps } from './verdict.js';

/** The failure of a run that proved nothing, if this is one. */
export function vacuity({ tally, info }: Verdict): Finding | undefined {
  if (!info || tally.served > 0) return undefined;
  return withoutOps({ kind: 'vacuous', message: reasonFor(tally, info), site: '' });
}

function reasonFor(tally: Tally, { declarations, heapSource, heapTakers = [] }: TargetInfo): string {
  if (tally.heapsAccepted === 0) {
    return (
      `the target declined ${plural(tally.heapsDeclined, 'heap')} and accepted none. Heaps have ${declarations.minHeap} to ${declarations.maxHeap} bytes; ` +
      'declare what it needs in heap: { minSize, maxSize, granularity }, or pass --heap MIN..MAX and --granularity'
    );
  }
  const refused = `${plural(tally.refused, 'request')} refused and none served`;
  const sizes = 'declare what it takes in sizes: { min, max }, or pass --min-size and --max-size';
  if (heapSource === 'given') return `${refused}. Check that malloc returns its pointer, and ${sizes}`;
  const [taker] = heapTakers;
  const glue = 'int af_init(void *base, size_t size)';
  const cure = taker
    ? `Add this to its source: ${glue} { ${taker}(base, size); return 0; }`
    : `If it needs one, define ${glue} to hand it over and return 0. Otherwise, ${sizes}`;
  return `${refused}. The allocator was never given a heap. ${cure}`;
}
