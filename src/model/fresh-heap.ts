import { clampSize } from './limits.js';
import type { HeapSpec } from './operation.js';
import type { Session } from './session.js';
import type { Subject } from './subject.js';

/** Runs `probe` on a fresh instance, which ends the one before. Undefined if that breaks any promise. */
export type OnFreshHeap = <T>(probe: (session: Session) => T) => T | undefined;

/** What a heap can do before it has been used. */
export interface FreshHeap {
  /** The largest block that it serves; 0 if there is none or no limit. */
  readonly capacity: number;
  /**
   * Whether its free memory is all one piece. A heap that is handed out bit by bit, as with `sbrk`, need not join
   * what it has not used yet to the free block before that.
   */
  readonly isOnePiece: boolean;
}

export const UNSURVEYED: FreshHeap = { capacity: 0, isOnePiece: false };

const CACHED_HEAPS = 4096;
const LARGEST_OWN_HEAP = 2 ** 30;

const cache = new WeakMap<object, Map<string, FreshHeap>>();

export function serves(session: Session, size: number): boolean {
  const block = session.allocate(size);
  if (block) session.free(block);
  return block !== undefined;
}

export function largestServed(from: number, to: number, served: (size: number) => boolean): number {
  let [low, high] = [from - 1, to];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (served(middle)) low = middle;
    else high = middle - 1;
  }
  return low < from ? 0 : low;
}

function capacityOf({ declarations, heapSource }: Subject, heap: HeapSpec, onFreshHeap: OnFreshHeap): number {
  const from = clampSize(1, declarations);
  const to = clampSize(heapSource === 'given' ? heap.size : LARGEST_OWN_HEAP, declarations);
  const servedFresh = (size: number): boolean =>
    onFreshHeap((fresh) => Boolean(fresh.allocate(size))) ?? false;
  // One instance is enough for most allocators, and far cheaper than one for each step.
  const capacity = onFreshHeap((fresh) => largestServed(from, to, (size) => serves(fresh, size))) ?? 0;
  const exact = capacity > 0 && servedFresh(capacity) && (capacity === to || !servedFresh(capacity + 1));
  return exact ? capacity : largestServed(from, to, servedFresh);
}

/** A pool of the allocator's own, such as a static array, that takes a freed block back into its unused part. */
function isPoolInOnePiece(fresh: Session, capacity: number): boolean {
  const footprint = fresh.memory.footprint();
  const rejoins = serves(fresh, clampSize(capacity / 4, fresh.declarations)) && serves(fresh, capacity);
  return rejoins && fresh.memory.footprint() === footprint;
}

export function surveyFreshHeap(subject: Subject, heap: HeapSpec, onFreshHeap: OnFreshHeap): FreshHeap {
  const { declarations, heapSource } = subject;
  if (heapSource === 'growing') return UNSURVEYED;
  const known = cache.get(declarations) ?? new Map<string, FreshHeap>();
  cache.set(declarations, known);
  const key = `${heap.base} ${heap.size} ${heap.fill} ${heap.scatter}`;
  let survey = known.get(key);
  if (survey === undefined) {
    const capacity = capacityOf(subject, heap, onFreshHeap);
    const isOnePiece =
      heapSource === 'given' || onFreshHeap((fresh) => isPoolInOnePiece(fresh, capacity)) === true;
    survey = { capacity, isOnePiece };
    if (known.size >= CACHED_HEAPS) known.clear();
    known.set(key, survey);
  }
  return survey;
}
