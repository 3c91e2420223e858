import { arenaLength } from '../../model/arena.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Span } from './binary.js';
import { PAGE_BYTES } from './layout.js';
import { roundUpToPage } from './memory.js';
import type { Program } from './program.js';

const TWO_GIB = 2 ** 31;
/**
 * A module's own runtime may claim all of memory for its objects, and then works up from the bottom. This
 * much room keeps them out of the arena. Untouched, it costs nothing.
 */
const OWN_HEAP_BYTES = 2 ** 28;

/**
 * Where in the module's memory the arena of a given heap goes. It depends on the heap alone, so that a case
 * repeats. One base in four puts the heap across 2 GiB, where signed and unsigned pointers part ways.
 */
export function placeArena({ initialBytes, maximumBytes, grows }: Program, heap: HeapSpec): Span {
  const length = roundUpToPage(arenaLength(heap));
  const high = TWO_GIB - Math.floor(heap.size / 2 / PAGE_BYTES) * PAGE_BYTES;
  const wantsHigh = Math.imul(heap.base, 0x9e3779b1) >>> 30 === 3;
  const low = initialBytes + (grows ? Math.min(OWN_HEAP_BYTES, maximumBytes - initialBytes) : PAGE_BYTES);
  const start = wantsHigh && high >= low && high + length <= maximumBytes ? high : low;
  return { start, end: start + length };
}
