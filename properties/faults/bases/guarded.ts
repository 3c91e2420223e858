import type { Allocator, Declarations, Heap } from '../../../src/contract.js';
import { Ranges } from './ranges.js';

export const FENCE = 16;
const FENCE_BYTE = 0xfd;

export const DETECTS_MISUSE: Declarations = {
  detects: ['double-free', 'invalid-free', 'overrun', 'underrun'],
};

/** A debugging allocator. It fences each block on both sides, and `free` throws at any misuse. */
export class Guarded implements Allocator {
  protected readonly sizes = new Map<number, number>();
  private readonly inner: Ranges;
  private readonly bytes: Uint8Array;

  constructor(heap: Heap) {
    this.inner = new Ranges(heap);
    this.bytes = new Uint8Array(heap.buffer);
  }

  malloc(size: number): number | null {
    const block = this.inner.malloc(size + 2 * FENCE);
    if (block === null) return null;
    const ptr = block + FENCE;
    this.bytes.fill(FENCE_BYTE, block, ptr);
    this.bytes.fill(FENCE_BYTE, ptr + size, ptr + size + FENCE);
    this.sizes.set(ptr, size);
    return ptr;
  }

  free(ptr: number): void {
    const size = this.sizes.get(ptr);
    if (size === undefined) throw new Error(`${ptr} is not a live block`);
    this.checkFence(ptr - FENCE, ptr);
    this.checkFence(ptr + size, ptr + size + FENCE);
    this.sizes.delete(ptr);
    this.inner.free(ptr - FENCE);
  }

  protected checkFence(start: number, end: number): void {
    for (let address = start; address < end; address++) {
      if (this.bytes[address] !== FENCE_BYTE) throw new Error(`the fence at ${address} is broken`);
    }
  }
}
