import type { Allocator, Heap } from '../../src/contract.js';
import { roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

export const HEADER = 16;

/** The first allocator of most tutorials: a request takes the newest free block that is large enough, all of it. */
export class NoSplit implements Allocator {
  /** The free blocks, the newest last. */
  protected readonly freed: number[] = [];
  protected readonly lengths = new Map<number, number>();
  protected top: number;
  private readonly bytes: Uint8Array;

  constructor(private readonly heap: Heap) {
    this.top = roundUp(heap.base, 8);
    this.bytes = new Uint8Array(heap.buffer);
  }

  malloc(size: number): number | null {
    const length = roundUp(Math.max(size, 1), 8);
    const index = this.choose(length);
    if (index >= 0) return this.reuse(this.freed.splice(index, 1)[0], length);
    const ptr = this.top + HEADER;
    if (ptr + length > this.heap.base + this.heap.size) return null;
    this.top = ptr + length;
    this.lengths.set(ptr, length);
    return ptr;
  }

  free(ptr: number): void {
    this.freed.push(ptr);
  }

  calloc(count: number, size: number): number | null {
    const ptr = this.malloc(count * size);
    if (ptr !== null) this.bytes.fill(0, ptr, ptr + count * size);
    return ptr;
  }

  realloc(ptr: number, newSize: number, oldSize: number): number | null {
    if (newSize <= this.lengthOf(ptr)) return ptr;
    const moved = this.malloc(newSize);
    if (moved === null) return null;
    this.bytes.copyWithin(moved, ptr, ptr + oldSize);
    this.free(ptr);
    return moved;
  }

  protected lengthOf(ptr: number): number {
    return this.lengths.get(ptr) ?? 0;
  }

  protected choose(length: number): number {
    return this.freed.findLastIndex((ptr) => this.lengthOf(ptr) >= length);
  }

  protected reuse(ptr: number, _length: number): number {
    return ptr;
  }
}

export default targetOf(NoSplit, { reclaims: 'reused' });
