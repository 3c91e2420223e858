import type { WideAllocator } from '../../model/subject.js';

/** Zeroing or copying more than this takes seconds and as much real memory, and would pass for a hang. */
const COSTLY_BYTES = 2 ** 26;

/**
 * A huge `malloc` is cheap, since its pages stay untouched; a huge `calloc` or `realloc` is not. Those that a
 * memory of `limit` bytes could serve are refused unseen. Larger ones, which test for overflow, go through.
 */
export function withoutCostlyCalls(allocator: WideAllocator, limit: number): WideAllocator {
  const { calloc, realloc } = allocator;
  const isCostly = (touched: number, requested: number): boolean =>
    touched > COSTLY_BYTES && requested <= limit;
  return {
    ...allocator,
    calloc:
      calloc &&
      ((count, size) => {
        const bytes = Number(count) * Number(size);
        return isCostly(bytes, bytes) ? null : calloc(count, size);
      }),
    realloc:
      realloc &&
      ((ptr, size, oldSize, align) =>
        isCostly(Math.min(Number(size), oldSize), Number(size)) ? null : realloc(ptr, size, oldSize, align)),
  };
}
