import type { Allocator, Declarations, Heap } from '../../../src/contract.js';
import { roundDown, roundUp } from './rounding.js';

export const HEADER = 8;
export const MIN_BLOCK = 16;

function blockSizeFor(size: number): number {
  return Math.max(MIN_BLOCK, roundUp(size + HEADER, 8));
}

/** The tightest promise that a {@link TagList} keeps. Growth by under 16 bytes would make no block. */
export const TIGHT_FIT: Declarations = {
  heap: { granularity: MIN_BLOCK },
  guaranteedFit: (size, align) => blockSizeFor(size) + HEADER + (align > 8 ? align + MIN_BLOCK : 0),
};

/**
 * First fit over a doubly linked free list, with boundary tags. An empty used block ends the heap.
 *
 *     | size | 2 * size before + used | payload, or if free: next | previous | ...
 */
export class TagList implements Allocator {
  protected readonly view: DataView;
  protected readonly bytes: Uint8Array;
  protected readonly start: number;
  protected limit: number;
  protected sentinel = 0;
  /** The first free block of each bin. */
  protected heads: number[] = [];

  constructor({ buffer, base, size }: Heap) {
    this.view = new DataView(buffer);
    this.bytes = new Uint8Array(buffer);
    this.start = this.firstBlockAt(base);
    this.limit = base + size;
    this.reset();
  }

  malloc(size: number): number | null {
    const need = this.blockSizeFor(size);
    const block = this.findFit(need);
    if (block === 0) return null;
    this.unlink(block);
    this.setBlock(block, this.sizeOf(block), true);
    this.trim(block, need);
    return block + HEADER;
  }

  free(ptr: number): void {
    this.recycle(ptr - HEADER);
  }

  realloc(ptr: number, newSize: number, oldSize: number): number | null {
    const block = ptr - HEADER;
    const need = this.blockSizeFor(newSize);
    if (need > this.sizeOf(block)) {
      if (this.sizeOf(block) + this.freeAfter(block) < need) return this.move(ptr, newSize, oldSize);
      this.absorbNext(block);
    }
    this.trim(block, need);
    return ptr;
  }

  calloc(count: number, size: number): number | null {
    const ptr = this.malloc(count * size);
    if (ptr !== null) this.clear(ptr, count * size);
    return ptr;
  }

  alignedAlloc(align: number, size: number): number | null {
    if (align <= 8) return this.malloc(size);
    const need = this.blockSizeFor(size);
    const wide = this.malloc(need + align + MIN_BLOCK - HEADER);
    if (wide === null) return null;
    const ptr = this.alignedAfter(wide + MIN_BLOCK, align);
    const whole = this.sizeOf(wide - HEADER);
    this.setBlock(wide - HEADER, ptr - wide, true);
    this.setBlock(ptr - HEADER, whole - (ptr - wide), true);
    this.recyclePadding(wide - HEADER);
    this.trim(ptr - HEADER, need);
    return ptr;
  }

  usableSize(ptr: number): number {
    return this.sizeOf(ptr - HEADER) - HEADER;
  }

  reset(): void {
    this.heads = new Array(256).fill(0);
    this.sentinel = this.start;
    this.setSizeBefore(this.start, 0);
    this.grow(0);
  }

  grow(bytes: number): void {
    this.limit += bytes;
    const block = this.sentinel;
    const sentinel = this.sentinelAt(this.limit);
    if (sentinel - block < MIN_BLOCK) return;
    this.sentinel = sentinel;
    this.view.setUint32(sentinel, 0, true);
    this.view.setUint32(sentinel + 4, 1, true);
    this.setBlock(block, sentinel - block, true);
    this.recycleGrowth(block);
  }

  protected firstBlockAt(base: number): number {
    return roundUp(base, 8);
  }

  protected sentinelAt(limit: number): number {
    return roundDown(limit, 8) - HEADER;
  }

  protected blockSizeFor(size: number): number {
    return blockSizeFor(size);
  }

  protected alignedAfter(address: number, align: number): number {
    return roundUp(address, align);
  }

  protected findFit(need: number): number {
    let block = this.heads[0];
    while (block !== 0 && this.sizeOf(block) < need) block = this.nextFree(block);
    return block;
  }

  protected canSplit(size: number, need: number): boolean {
    return size - need >= MIN_BLOCK;
  }

  /** Gives back what a used block has beyond `need`. */
  protected trim(block: number, need: number): void {
    const size = this.sizeOf(block);
    if (!this.canSplit(size, need)) return;
    this.setBlock(block, need, true);
    this.setBlock(block + need, size - need, true);
    this.recycle(block + need);
  }

  protected recycle(block: number): void {
    const before = this.freeBefore(block);
    const after = this.freeAfter(block);
    const size = this.sizeOf(block);
    if (after > 0) this.unlink(block + size);
    if (before > 0) this.unlink(block - before);
    this.setBlock(block - before, before + size + after, false);
    this.link(block - before);
  }

  protected recyclePadding(block: number): void {
    this.recycle(block);
  }

  protected recycleGrowth(block: number): void {
    this.recycle(block);
  }

  protected absorbNext(block: number): void {
    const next = block + this.sizeOf(block);
    this.unlink(next);
    this.setBlock(block, this.sizeOf(block) + this.sizeOf(next), true);
  }

  protected move(ptr: number, newSize: number, oldSize: number): number | null {
    const moved = this.malloc(newSize);
    if (moved === null) return null;
    this.copy(moved, ptr, Math.min(oldSize, newSize));
    this.free(ptr);
    return moved;
  }

  protected copy(to: number, from: number, length: number): void {
    this.bytes.copyWithin(to, from, from + length);
  }

  protected clear(ptr: number, length: number): void {
    this.bytes.fill(0, ptr, ptr + length);
  }

  /** The size of the neighbour below if it is free, else 0. */
  protected freeBefore(block: number): number {
    const size = this.sizeBefore(block);
    return size > 0 && !this.isUsed(block - size) ? size : 0;
  }

  protected freeAfter(block: number): number {
    const next = block + this.sizeOf(block);
    return this.isUsed(next) ? 0 : this.sizeOf(next);
  }

  protected binOf(_size: number): number {
    return 0;
  }

  protected link(block: number): void {
    const bin = this.binOf(this.sizeOf(block));
    const next = this.heads[bin];
    this.view.setUint32(block + 8, next, true);
    this.view.setUint32(block + 12, 0, true);
    if (next !== 0) this.view.setUint32(next + 12, block, true);
    this.heads[bin] = block;
  }

  protected unlink(block: number): void {
    const next = this.nextFree(block);
    const previous = this.view.getUint32(block + 12, true);
    if (next !== 0) this.view.setUint32(next + 12, previous, true);
    if (previous !== 0) this.view.setUint32(previous + 8, next, true);
    else this.heads[this.binOf(this.sizeOf(block))] = next;
  }

  protected nextFree(block: number): number {
    return this.view.getUint32(block + 8, true);
  }

  protected sizeOf(block: number): number {
    return this.view.getUint32(block, true);
  }

  protected sizeBefore(block: number): number {
    return this.view.getUint32(block + 4, true) >>> 1;
  }

  protected isUsed(block: number): boolean {
    return (this.bytes[block + 4] & 1) === 1;
  }

  protected setBlock(block: number, size: number, used: boolean): void {
    this.view.setUint32(block, size, true);
    this.bytes[block + 4] = (this.bytes[block + 4] & ~1) | Number(used);
    this.setSizeBefore(block + size, size);
  }

  protected setSizeBefore(block: number, size: number): void {
    this.view.setUint32(block + 4, 2 * size + Number(this.isUsed(block)), true);
  }
}
