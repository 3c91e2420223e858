import type { Allocator, Heap, Reclaims, Stats, Target } from '../contract.js';
import { alignUp, isPowerOfTwo } from './parts/arithmetic.js';
import { Inner, limitsOf, requireTarget, sizesWithin } from './parts/inner.js';
import { requireWhole } from './parts/options.js';

export interface FallbackOptions {
  /** Default: both names, joined by a plus sign. */
  name?: string;
  /** The bytes at the heap's start that the primary manages. Default: the smallest heap that it takes. */
  primarySize?: number;
}

const WEAKEST_FIRST: readonly Reclaims[] = ['never', 'reused', 'coalesced'];

function leastCommonMultiple(left: number, right: number): number {
  let multiple = Math.max(left, right);
  while (multiple % left !== 0 || multiple % right !== 0) multiple += Math.max(left, right);
  return multiple;
}

function sumOf(left: number | undefined, right: number | undefined): number | undefined {
  return left === undefined || right === undefined ? undefined : left + right;
}

function combinedStats(sides: readonly Inner[]): Stats {
  const [first, second] = sides.map(({ allocator, limits }) => {
    const stats = allocator.stats?.() ?? {};
    return { ...stats, largestFree: stats.largestFree && Math.min(stats.largestFree, limits.maxSize) };
  });
  const bothKnown = first.largestFree !== undefined && second.largestFree !== undefined;
  return {
    liveBlocks: sumOf(first.liveBlocks, second.liveBlocks),
    usedBytes: sumOf(first.usedBytes, second.usedBytes),
    freeBytes: sumOf(first.freeBytes, second.freeBytes),
    largestFree: bothKnown ? Math.max(first.largestFree ?? 0, second.largestFree ?? 0) : undefined,
  };
}

/**
 *     base                  boundary
 *     | primary's heap      | secondary's heap ...                    | grows this way
 *
 * A pointer's address tells whose it is, so blocks need no header.
 */
function combine(heap: Heap, boundary: number, primary: Inner, secondary: Inner, lifo: boolean): Allocator {
  const sides = [primary, secondary];
  const [first, second] = [primary.allocator, secondary.allocator];
  const bytes = (): Uint8Array => new Uint8Array(heap.buffer);
  const ownerOf = (ptr: number): Inner => (ptr < boundary ? primary : secondary);
  const allocate = (size: number, align: number): number | null =>
    primary.allocate(size, align) ?? secondary.allocate(size, align);

  const allocator: Allocator = {
    malloc: (size) => allocate(size, 1),
    free: (ptr, size, align) => ownerOf(ptr).free(ptr, size, align),
    calloc(count, size) {
      const ptr = count >= 0 ? allocate(count * size, 1) : null;
      if (ptr !== null) bytes().fill(0, ptr, ptr + count * size);
      return ptr;
    },
    realloc(ptr, newSize, oldSize, align) {
      const owner = ownerOf(ptr);
      const resized = owner.realloc(ptr, newSize, oldSize, align);
      if (resized !== null) return resized;
      // A new block on top of the old one would bury it in a stack.
      const other = owner === primary ? secondary : primary;
      const moved = lifo ? other.allocate(newSize, align) : allocate(newSize, align);
      if (moved === null) return null;
      bytes().copyWithin(moved, ptr, ptr + Math.min(oldSize, newSize));
      owner.free(ptr, oldSize, align);
      return moved;
    },
  };
  if (first.alignedAlloc || second.alignedAlloc)
    allocator.alignedAlloc = (align, size) => (isPowerOfTwo(align) ? allocate(size, align) : null);
  if (first.usableSize && second.usableSize) {
    allocator.usableSize = (ptr) => ownerOf(ptr).allocator.usableSize?.(ptr) ?? 0;
  }
  if (first.reset && second.reset) {
    allocator.reset = () => {
      first.reset?.();
      second.reset?.();
    };
  }
  if (first.mark && first.release && second.mark && second.release) {
    allocator.mark = () => [first.mark?.(), second.mark?.()];
    allocator.release = ([firstMark, secondMark]: unknown[]) => {
      first.release?.(firstMark);
      second.release?.(secondMark);
    };
  }
  if (second.grow) allocator.grow = second.grow.bind(second);
  if (first.stats && second.stats) allocator.stats = () => combinedStats(sides);
  if (first.walk && second.walk)
    allocator.walk = () => [...(first.walk?.() ?? []), ...(second.walk?.() ?? [])];
  if (first.check || second.check) {
    allocator.check = () => {
      first.check?.();
      second.check?.();
    };
  }
  return allocator;
}

/**
 * A small arena that spills into another allocator: each request goes to `primary`, and to `secondary` if
 * that refuses. It promises what both promise, and has the methods that the two can back.
 */
export function withFallback(primary: Target, secondary: Target, options: FallbackOptions = {}): Target {
  requireTarget('primary', primary);
  requireTarget('secondary', secondary);
  const [small, large] = [limitsOf(primary), limitsOf(secondary)];
  const { name = `${primary.name ?? 'primary'}+${secondary.name ?? 'secondary'}`, primarySize } = options;
  if (primarySize !== undefined) requireWhole('primarySize', primarySize, 1);
  const granularity = leastCommonMultiple(small.granularity, large.granularity);
  const share = alignUp(primarySize ?? small.minHeap, granularity);
  const lifo = primary.freeOrder === 'lifo' || secondary.freeOrder === 'lifo';
  const reclaims = [primary, secondary].map((target) => target.reclaims ?? 'coalesced');
  return {
    name,
    alignment: Math.min(small.alignment, large.alignment),
    sizes: sizesWithin(Math.max(small.maxSize, large.maxSize)),
    heap: {
      minSize: share + large.minHeap,
      maxSize: secondary.heap?.maxSize && share + large.maxHeap,
      granularity,
    },
    reclaims: WEAKEST_FIRST.find((mode) => reclaims.includes(mode)),
    freeOrder: lifo ? 'lifo' : 'any',
    // Where a block ends depends on padding and `usableSize`, which the pair may not share.
    detects: primary.detects?.filter((misuse) => misuse !== 'overrun' && secondary.detects?.includes(misuse)),
    create(heap) {
      // A primary may decline heaps that its declarations allow. Unless told its size, offer it more.
      const largest = primarySize
        ? share
        : Math.max(share, Math.min(small.maxHeap, heap.size - large.minHeap));
      for (let size = share; size <= largest && size < heap.size; size *= 2) {
        const first = Inner.create(primary, { ...heap, size });
        if (!first) continue;
        const boundary = heap.base + size;
        const second = Inner.create(secondary, { ...heap, base: boundary, size: heap.size - size });
        return second && combine(heap, boundary, first, second, lifo);
      }
      return null;
    },
  };
}
