import type { OnFreshHeap } from './fresh-heap.js';
import { clampSize, roundUp } from './limits.js';
import { makeOp, type Op, requestedBytes, type Size } from './operation.js';
import type { Session } from './session.js';

/** A pool may cap the number of its blocks, however large the heap. Fewer than this is no pool. */
const SMALLEST_POOL = 8;
/** Stands for the size of a heap that grows by itself: any system may refuse this much. */
const GROWING_HEAP_ROOM = 2 ** 27;

/** For each target, the errors that its full heaps are known to raise. */
const knownErrors = new WeakMap<object, Set<string>>();

/** One more request of the kind of `like`. */
function requestAgain(fresh: Session, like: Op, size: Size): void {
  const id = fresh.freshId;
  if (like.kind === 'realloc') fresh.allocate(clampSize(1, fresh.declarations));
  fresh.apply(makeOp(like.kind, id, size, like.kind === 'calloc' ? 1 : like.arg));
}

/** Repeats a request until the heap aborts. Gives the site of that error, if by then it can have been full. */
function siteWhenFull(fresh: Session, like: Op, size: Size, room: number, most: number): string | undefined {
  let requests = 0;
  while (requests < most && !fresh.over && fresh.statistics.refused === 0) {
    requestAgain(fresh, like, size);
    requests++;
  }
  const isFullPool = requests > SMALLEST_POOL && fresh.subject.heapSource !== 'growing';
  return isFullPool || requests * Number(size) >= room / 8 ? fresh.abort?.site : undefined;
}

/**
 * Whether the error that ended the session is one for want of room: a fresh heap must raise the same one when it is
 * filled with requests of that kind. So a failed assert elsewhere in an allocator that aborts is still a crash.
 */
export function abortedForWantOfRoom(session: Session, onFreshHeap: OnFreshHeap): boolean {
  const { subject, declarations, heap, abort, op, statistics } = session;
  if (!abort || !op) return false;
  // The driver saw room for it, so only a cap on sizes can excuse it, and that holds on a fresh heap too.
  const isCapped = (fresh: Session): boolean => {
    requestAgain(fresh, op, requestedBytes(op));
    return fresh.over;
  };
  if (session.instance.mayBeFull) return onFreshHeap(isCapped) ?? false;
  const known = knownErrors.get(subject.declarations) ?? new Set();
  knownErrors.set(subject.declarations, known);
  if (known.has(abort.site)) return true;

  const room = subject.heapSource === 'growing' ? GROWING_HEAP_ROOM : heap.size;
  const unit = op.kind === 'alignedAlloc' ? Number(op.arg) : 1;
  const sizes = [requestedBytes(op)];
  for (let size = 2 * room; size >= 1; size /= 8) sizes.push(roundUp(clampSize(size, declarations), unit));
  const most = subject.heapSource === 'growing' ? SMALLEST_POOL : 2 * statistics.served + 64;
  const isSame = (size: Size): boolean =>
    onFreshHeap((fresh) => siteWhenFull(fresh, op, size, room, most)) === abort.site;
  if (sizes.some(isSame)) known.add(abort.site);
  return known.has(abort.site);
}
