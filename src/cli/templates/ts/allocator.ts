// A small working target. Put your own allocator behind malloc and free, then: npx allocfuzz run <this file>
import type { Target } from 'allocfuzz';

const ALIGNMENT = 8;
const roundUp = (size: number): number => Math.max(1, Math.ceil(size / ALIGNMENT)) * ALIGNMENT;

export default {
  alignment: ALIGNMENT,

  // Called for each case. Pointers are offsets into heap.buffer, from heap.base up to heap.base + heap.size.
  create(heap) {
    // The free ranges, in address order.
    const holes = [{ start: heap.base, end: heap.base + heap.size }];
    return {
      malloc(size) {
        const index = holes.findIndex(({ start, end }) => end - start >= roundUp(size));
        const hole = holes[index];
        if (!hole) return null;
        const ptr = hole.start;
        hole.start += roundUp(size);
        if (hole.start === hole.end) holes.splice(index, 1);
        return ptr;
      },

      free(ptr, size) {
        const hole = { start: ptr, end: ptr + roundUp(size) };
        const found = holes.findIndex(({ start }) => start > ptr);
        const index = found < 0 ? holes.length : found;
        const [below, above] = [holes[index - 1], holes[index]];
        if (above?.start === hole.end) {
          hole.end = above.end;
          holes.splice(index, 1);
        }
        if (below?.end === hole.start) below.end = hole.end;
        else holes.splice(index, 0, hole);
      },

      // Each of these that you add is fuzzed too:
      // realloc, calloc, alignedAlloc, usableSize, reset, mark and release, grow, stats, walk, check.
    };
  },

  // A gap this large between live blocks must serve the request.
  guaranteedFit: (size) => roundUp(size) + ALIGNMENT,
} satisfies Target;
