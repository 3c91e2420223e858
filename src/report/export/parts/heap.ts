// The heap that a reproducer gives to the allocator, and which bytes belong to it. Whether a change to that applies
// is decided as the program runs, since a mended allocator may decline what the broken one agreed to.
import { arenaLength, dirtOf } from '../../../model/arena.js';
import { REGION_GAP } from '../../../model/regions.js';
import { type Code, code, type Part, part } from '../code.js';
import { constants, each, list, onlyInTypeScript, predicate, record, setBytes, struct } from '../dialect.js';
import { ONE_FOR_EACH_CALL } from './blocks.js';

export const Region = struct('Region', 'start', 'end');
export const added = list('added', Region, ONE_FOR_EACH_CALL, 'The regions other than the first.');

/** Only `openAllocator` names this part. The arena is longer than the case's by `extraRoom` bytes. */
export function arena(extraRoom = 0): Part {
  return part('heap', ({ case: { heap } }) => [
    constants({
      HEAP_BASE: heap.base,
      HEAP_SIZE: heap.size,
      ARENA_LENGTH: arenaLength(heap) + extraRoom,
      DIRT: `0x${dirtOf(heap).toString(16)}`,
    }),
    record('heap', ['arena', 'base', 'end'], 'The heap lies in an arena of dirty guard bytes.').definition,
  ]);
}

/** A statement that prepares bytes for becoming heap, if anything is to be done. */
export function handOver(start: string, length: string): Code {
  return ({ target }) => target.declarations.zeroedHeap && setBytes(start, '0', length);
}

/** Statements that make a fresh heap once `heap.arena` is set. If it is to be zeroed, `zeroedLength` bytes are. */
export function placeHeap(zeroedLength = 'HEAP_SIZE'): Code {
  return code`
    ${({ makes }) => makes('addHeapRegion') && code`${added}Count = 0;`}
    heap.base = heap.arena + HEAP_BASE;
    heap.end = heap.base + HEAP_SIZE;
    ${setBytes('heap.arena', 'DIRT', 'ARENA_LENGTH')}
    ${handOver('heap.base', zeroedLength)}`;
}

/** A condition: `size` bytes at `ptr` lie between the addresses. It does not wrap, whatever the size. */
const liesIn = (start: string, end: string): string =>
  `ptr >= ${start} && ptr <= ${end} && size <= ${end} - ptr`;

export const LIES_IN_HEAP = liesIn('heap.base', 'heap.end');
const acceptAdded = code`${each(added)} if (${liesIn('added[i].start', 'added[i].end')}) return true;`;

/** Whether the bytes are the allocator's to hand out. */
export const holds = predicate('holds', 'ptr', 'size')`
  ${onlyInTypeScript('if (!Number.isInteger(ptr)) return false;')}
  ${({ makes }) => makes('addHeapRegion') && acceptAdded}
  return ${({ isGiven }, w) => (isGiven ? LIES_IN_HEAP : code`${w.owns}(ptr, size)`)};`;

export const nearsAddedRegion = predicate('nearsAddedRegion', 'from', 'to')`
  // Whether the range would leave too thin a guard between itself and an added region.
  ${each(added)} {
    if (from < added[i].end + ${REGION_GAP} && added[i].start < to + ${REGION_GAP}) return true;
  }
  return false;`;
