import type { Allocator, Declarations, Heap } from '../../../src/contract.js';
import { roundUp } from './rounding.js';

/** What a pool of objects of `size` bytes declares. */
export function poolOf(size: number): Declarations {
  return { sizes: { max: size }, reclaims: 'reused', heap: { maxSize: 2 ** 18 } };
}

/** Chunks of one size. A freed chunk holds the number of the next free one, counted from 1. */
export class Pool implements Allocator {
  protected readonly view: DataView;
  protected firstFree = 0;
  /** How many chunks have ever been handed out. */
  protected carved = 0;

  constructor(protected readonly heap: Heap) {
    this.view = new DataView(heap.buffer);
  }

  malloc(_size: number): number | null {
    if (this.firstFree === 0) return this.carved < this.capacity() ? this.addressOf(++this.carved) : null;
    const ptr = this.addressOf(this.firstFree);
    this.firstFree = this.linkIn(ptr);
    return ptr;
  }

  free(ptr: number): void {
    this.view.setUint32(ptr, this.firstFree, true);
    this.firstFree = (ptr - this.heap.base) / this.chunkSize() + 1;
  }

  reset(): void {
    this.firstFree = 0;
    this.carved = 0;
  }

  protected objectSize(): number {
    return 300;
  }

  protected chunkSize(): number {
    return roundUp(this.objectSize(), 8);
  }

  protected capacity(): number {
    return Math.floor(this.heap.size / this.chunkSize());
  }

  protected linkIn(ptr: number): number {
    return this.view.getUint32(ptr, true);
  }

  private addressOf(chunk: number): number {
    return this.heap.base + (chunk - 1) * this.chunkSize();
  }
}
