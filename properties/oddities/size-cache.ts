import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Keeps freed blocks for requests of the same length, and gives them up only under pressure. */
class SizeCache extends Ranges {
  private readonly cache = new Map<number, number[]>();

  override malloc(size: number): number | null {
    return this.cache.get(this.lengthFor(size))?.pop() ?? super.malloc(size);
  }

  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null) return ptr;
    for (const cached of [...this.cache.values()].flat()) super.free(cached);
    this.cache.clear();
    return super.alignedAlloc(align, size);
  }

  override free(ptr: number): void {
    const length = this.usableSize(ptr);
    const cached = this.cache.get(length) ?? [];
    cached.push(ptr);
    this.cache.set(length, cached);
  }
}

export default targetOf(SizeCache);
