import type { Block } from './block.js';
import type { LiveSet } from './live-set.js';
import type { Op } from './operation.js';
import type { OpKind } from './operations.js';

/** What one session's requests came to. */
export class Statistics {
  served = 0;
  refused = 0;
  /** Operations that did not apply. */
  skipped = 0;
  /** Apart from `malloc`. */
  readonly servedKinds = new Set<OpKind>();
  peakLiveBlocks = 0;
  peakBytes = 0;
  preemptions = 0;
  /** Preemptions whose point was not reached, or is not at the place that they name. */
  misfits = 0;
  largestBlock = 0;
  largestAlignment = 0;
  /** A leak probe ended while the heap was still changing, with no verdict. */
  gaveUp = false;

  noteServed({ kind }: Op, { size, align }: Block, live: LiveSet): void {
    this.served++;
    if (kind !== 'malloc') this.servedKinds.add(kind);
    if (size > this.largestBlock) this.largestBlock = size;
    if (align > this.largestAlignment) this.largestAlignment = align;
    if (live.count > this.peakLiveBlocks) this.peakLiveBlocks = live.count;
    if (live.requestedBytes > this.peakBytes) this.peakBytes = live.requestedBytes;
  }
}

export function countCalls(ops: readonly Op[]): Partial<Record<OpKind, number>> {
  const counts: Partial<Record<OpKind, number>> = { malloc: 0, free: 0 };
  let [mallocs, frees] = [0, 0];
  for (const { kind } of ops) {
    // The two common kinds avoid a keyed store, which would cost as much as checking the call.
    if (kind === 'malloc') mallocs++;
    else if (kind === 'free') frees++;
    else counts[kind] = (counts[kind] ?? 0) + 1;
  }
  return Object.assign(counts, { malloc: mallocs, free: frees });
}
