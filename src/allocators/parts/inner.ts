import type { Allocator, Declarations, Heap, Target } from '../../contract.js';

/** What a target accepts, with the contract's defaults filled in. */
export interface Limits {
  alignment: number;
  /** At least 1 where the target allows it: an empty block may be refused, or sit on the heap's very end. */
  minSize: number;
  maxSize: number;
  minHeap: number;
  maxHeap: number;
  granularity: number;
}

export function limitsOf({ alignment = 8, sizes = {}, heap = {} }: Declarations): Limits {
  const { min = 0, max = Number.MAX_SAFE_INTEGER } = sizes;
  const minHeap = heap.minSize ?? Math.min(4096, heap.maxSize ?? 4096);
  return {
    alignment,
    minSize: Math.min(Math.max(min, 1), max),
    maxSize: Math.min(max, Number.MAX_SAFE_INTEGER),
    minHeap,
    maxHeap: heap.maxSize ?? Math.max(16 * 2 ** 20, minHeap),
    granularity: heap.granularity ?? alignment,
  };
}

/** The `sizes` of a wrapper that adds `overhead` bytes to requests of at most `maxSize`. */
export function sizesWithin(maxSize: number, overhead = 0): Declarations['sizes'] {
  return maxSize < Number.MAX_SAFE_INTEGER ? { max: maxSize - overhead } : undefined;
}

export function requireTarget(role: string, target: Target): void {
  if (typeof target?.create !== 'function') {
    throw new TypeError(`${role} must be a JavaScript target: an object with a create(heap) method.`);
  }
}

/** A wrapper keeps pointers into the blocks that it was given, and a move would leave them stale. */
function rejectMove(): never {
  throw new Error(
    'A wrapped allocator moved a live block, which withDebug, withFallback and pagedTarget cannot follow. Use it unwrapped, or let it move blocks only in compactHeap().',
  );
}

/**
 * Someone else's allocator, called only in ways that its target allows: small requests are padded, those it
 * never agreed to are refused unseen, and `free` is told the size and alignment that were really asked for.
 */
export class Inner {
  static create(target: Target, heap: Heap): Inner | null {
    const { buffer, base, size } = heap;
    const allocator = target.create({ ...heap, buffer, base, size, moved: rejectMove });
    return allocator ? new Inner(allocator, limitsOf(target)) : null;
  }

  private constructor(
    readonly allocator: Allocator,
    readonly limits: Limits,
  ) {}

  allocate(size: number, align: number): number | null {
    if (!this.accepts(size)) return null;
    const { allocator } = this;
    if (align <= this.limits.alignment) return allocator.malloc(this.padded(size)) || null;
    return allocator.alignedAlloc?.(align, this.padded(size)) || null;
  }

  /** Also null if the allocator has no `realloc`. */
  realloc(ptr: number, newSize: number, oldSize: number, align: number): number | null {
    if (!this.accepts(newSize)) return null;
    return (
      this.allocator.realloc?.(ptr, this.padded(newSize), this.padded(oldSize), this.raised(align)) || null
    );
  }

  free(ptr: number, size: number, align: number): void {
    this.allocator.free(ptr, this.padded(size), this.raised(align));
  }

  private accepts(size: number): boolean {
    return size >= 0 && size <= this.limits.maxSize;
  }

  private padded(size: number): number {
    return Math.max(size, this.limits.minSize);
  }

  private raised(align: number): number {
    return Math.max(align, this.limits.alignment);
  }
}
