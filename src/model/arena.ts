import type { Case, HeapSpec } from './operation.js';

/**
 * The arena around a given heap, the same for every kind of target:
 *
 *     0        base             base + size                           arenaLength
 *     | guard  | heap           | room to grow, all of it guard       |
 *
 * Further regions lie in either guard.
 */

export const GUARD_BYTES = 1024;
export const MAX_HEAP_SIZE = 2 ** 30;
export const MAX_ALIGNMENT = 2 ** 30;
/** The largest block that the search asks the system to serve. */
export const MAX_SYSTEM_LIMIT = 2 ** 33;

export function dirtOf(heap: HeapSpec): number {
  return heap.fill ?? 0xa5;
}

/** How far `grow` may move the heap's end in one case. */
export function growthRoom(heap: HeapSpec): number {
  return Math.min(Math.max(Math.floor(heap.size / 4), 2 ** 14), 2 ** 20);
}

/** A case's heap, in an arena that holds the regions which the case adds. */
export function heapWithRegions({ heap, ops }: Case): HeapSpec {
  let reach = 0;
  for (const { kind, arg, size } of ops) {
    const end = kind === 'addHeapRegion' ? Number(arg) + Number(size) : 0;
    if (end > reach && end <= MAX_HEAP_SIZE) reach = end;
  }
  return reach === (heap.reach ?? 0) ? heap : { ...heap, reach };
}

/** Rounded up to one of few lengths, so that arenas can be reused from case to case. */
export function arenaLength(heap: HeapSpec): number {
  const needed = Math.max(heap.base + heap.size + growthRoom(heap), heap.reach ?? 0) + GUARD_BYTES;
  const step = 2 ** (Math.ceil(Math.log2(needed)) - 3);
  return Math.ceil(needed / step) * step;
}

/** Readies an arena for a case. Nothing of an earlier case may remain, or replay would differ. */
export function dirtyArena(arena: Uint8Array, heap: HeapSpec, zeroed = false): void {
  arena.fill(dirtOf(heap), 0, arenaLength(heap));
  if (zeroed) arena.fill(0, heap.base, heap.base + heap.size);
}
