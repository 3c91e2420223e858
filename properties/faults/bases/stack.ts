import type { Allocator, Declarations, Heap } from '../../../src/contract.js';
import { roundUp } from './rounding.js';

export const HEADER = 8;
export const LIFO: Declarations = { freeOrder: 'lifo' };

/** A stack. The header before each block holds the padding to take back when it is freed. */
export class Stack implements Allocator {
  protected readonly view: DataView;
  protected readonly end: number;
  protected top: number;

  constructor(protected readonly heap: Heap) {
    this.view = new DataView(heap.buffer);
    this.top = heap.base;
    this.end = heap.base + heap.size;
  }

  malloc(size: number): number | null {
    return this.alignedAlloc(8, size);
  }

  alignedAlloc(align: number, size: number): number | null {
    const ptr = roundUp(this.top + HEADER, align);
    const length = roundUp(Math.max(size, 1), 8);
    if (!this.fits(ptr - this.top, length)) return null;
    this.view.setUint32(ptr - HEADER, ptr - this.top, true);
    this.top = ptr + length;
    return ptr;
  }

  free(ptr: number): void {
    this.top = ptr - this.paddingOf(ptr);
  }

  reset(): void {
    this.top = this.heap.base;
  }

  mark(): unknown {
    return this.top;
  }

  release(mark: unknown): void {
    this.top = mark as number;
  }

  protected fits(header: number, length: number): boolean {
    return header + length <= this.end - this.top;
  }

  protected paddingOf(ptr: number): number {
    return this.view.getUint32(ptr - HEADER, true);
  }
}
