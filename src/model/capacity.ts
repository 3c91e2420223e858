import type { Stats } from '../contract.js';
import { checkStats, FIGURES } from './inspection.js';
import { clampSize } from './limits.js';
import type { HeapSpec } from './operation.js';
import type { Session } from './session.js';
import type { Subject } from './subject.js';
import { violate } from './violation.js';

/** Runs `probe` on a fresh instance, which ends the one before. Undefined if that breaks any promise. */
export type OnFreshHeap = <T>(probe: (session: Session) => T) => T | undefined;

const CACHED_HEAPS = 4096;
const LARGEST_OWN_HEAP = 2 ** 30;
/** An allocator that extends its heap need not join the new end to the free block before it. */
const OWN_HEAP_SHARE = 8;

const cache = new WeakMap<object, Map<string, number>>();

function serves(session: Session, size: number): boolean {
  const block = session.allocate(size);
  if (block) session.free(block);
  return block !== undefined;
}

function largestServed(from: number, to: number, served: (size: number) => boolean): number {
  let [low, high] = [from - 1, to];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (served(middle)) low = middle;
    else high = middle - 1;
  }
  return low < from ? 0 : low;
}

/** The largest block that a fresh heap serves; 0 if there is none or no limit. */
export function freshCapacity(subject: Subject, heap: HeapSpec, onFreshHeap: OnFreshHeap): number {
  const { promises, heapSource } = subject;
  if (heapSource === 'growing') return 0;
  const known = cache.get(promises) ?? new Map<string, number>();
  cache.set(promises, known);
  const key = `${heap.base} ${heap.size} ${heap.fill}`;
  let capacity = known.get(key);
  if (capacity === undefined) {
    const from = clampSize(1, promises);
    const to = clampSize(heapSource === 'given' ? heap.size : LARGEST_OWN_HEAP, promises);
    const servedFresh = (size: number): boolean =>
      onFreshHeap((fresh) => Boolean(fresh.allocate(size))) ?? false;
    // One instance is enough for most allocators, and far cheaper than one for each step.
    capacity = onFreshHeap((fresh) => largestServed(from, to, (size) => serves(fresh, size))) ?? 0;
    const exact = capacity > 0 && servedFresh(capacity) && (capacity === to || !servedFresh(capacity + 1));
    if (!exact) capacity = largestServed(from, to, servedFresh);
    if (known.size >= CACHED_HEAPS) known.clear();
    known.set(key, capacity);
  }
  return capacity;
}

export function probeLargestFree(session: Session, stats: Stats): void {
  const { largestFree = 0 } = stats;
  if (largestFree < Math.max(1, session.promises.minSize) || largestFree > Number.MAX_SAFE_INTEGER) return;
  const size = clampSize(largestFree, session.promises);
  if (serves(session, size)) return;
  violate('stats', `stats().largestFree is ${largestFree}, but malloc(${size}) was refused`, {
    site: 'largestFree refused',
    probe: { type: 'largest-free', size },
  });
}

/** The figures that must be back at their first value, given what the target says it reclaims. */
function returningFigures({ promises, grown, given }: Session): readonly (keyof Stats)[] {
  if (promises.reclaims === 'never' || grown > 0) return [];
  return promises.reclaims === 'coalesced' && given ? FIGURES : ['usedBytes'];
}

/**
 * With everything freed: the capacity is back, and so are the figures.
 * Returns whether the session is still usable, as a suspicion is weighed on fresh instances.
 */
export function probeRecovery(session: Session, capacity: number, onFreshHeap: OnFreshHeap): boolean {
  const { promises } = session;
  const before = checkStats(session);
  const size = session.given ? capacity : clampSize(capacity / OWN_HEAP_SHARE, promises);
  const probes = promises.reclaims === 'coalesced' && capacity > 0 && size > 0;
  if (probes && !serves(session, size)) {
    // An allocator that draws random numbers may not serve the same on every fresh heap.
    for (let i = 0; i < 8; i++) if (!onFreshHeap((fresh) => Boolean(fresh.allocate(size)))) return false;
    violate(
      'coalescing',
      `with everything freed, malloc(${size}) was refused, though a fresh heap serves it`,
      {
        probe: { type: 'capacity', size },
      },
    );
  }
  const first = session.inspector.firstStats;
  const strays = returningFigures(session).filter((figure) => before[figure] !== first[figure]);
  if (strays.length === 0) return true;
  // Late merging and delayed reuse catch up under the pressure of a probe, and may then hold back its block.
  const pressed = (target: Session): Stats => {
    if (target !== session || !probes) serves(target, size);
    return checkStats(target);
  };
  const after = pressed(session);
  if (strays.every((figure) => after[figure] === first[figure])) return true;
  const fresh = onFreshHeap(pressed) ?? first;
  const figure = strays.find((name) => after[name] !== first[name] && after[name] !== fresh[name]);
  if (figure === undefined) return false;
  violate(
    'stats',
    `with everything freed, stats().${figure} is ${before[figure]}; it began at ${first[figure]}`,
    {
      site: figure,
      probe: { type: 'figure', figure },
    },
  );
}
