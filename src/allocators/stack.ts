import type { Heap, Stats, Target, WalkedBlock } from '../contract.js';
import { alignUp, hex, isPowerOfTwo, isSizeUpTo } from './parts/arithmetic.js';
import { ALIGNMENT, Region, WORD } from './parts/region.js';
import {
  corrupt,
  expose,
  GENERAL_METHODS,
  type GeneralAllocator,
  type Growable,
  notLive,
  RegionAllocator,
} from './parts/region-allocator.js';

const RECORD = 2 * WORD;
/** Keeps the first pointer above 0, even in a heap at base 0. */
const BOTTOM = ALIGNMENT;

export interface StackAllocator extends GeneralAllocator, Growable {
  mark(): number;
  release(mark: number): void;
}

/**
 * Blocks grow up from the heap's start, and a record of each grows down from its end. Kept together like
 * this, the records stay in the cache however large the blocks are.
 *
 *     BOTTOM                              top
 *     | block 0 | padding | block 1       | free ...        | start 1, end 1 | start 0, end 0 |
 *
 * - There are `liveBlocks` records, and each block starts at or after the end of the one before.
 * - Padding counts as used until the block after it goes.
 */
class StackHeap extends RegionAllocator {
  malloc(size: number): number | null {
    return this.place(this.liveBlocks, this.top(), size);
  }

  alignedAlloc(align: number, size: number): number | null {
    if (!isPowerOfTwo(align)) return null;
    return this.place(this.liveBlocks, this.region.alignOffset(this.top(), align), size);
  }

  free(ptr: number): void {
    this.unwind(this.newest(ptr));
  }

  realloc(ptr: number, size: number): number | null {
    return this.place(this.newest(ptr), ptr - this.region.origin, size);
  }

  /** A binary search, so O(log n). */
  usableSize(ptr: number): number {
    const start = ptr - this.region.origin;
    let [low, high] = [0, this.liveBlocks - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.start(middle) < start) low = middle + 1;
      else high = middle;
    }
    return low === high && this.start(low) === start ? this.end(low) - start : notLive(ptr);
  }

  mark(): number {
    return this.liveBlocks;
  }

  release(mark: number): void {
    if (!isSizeUpTo(mark, this.liveBlocks)) throw new Error('This mark has ended: the stack is below it.');
    this.unwind(mark);
  }

  reset(): void {
    this.unwind(0);
  }

  grow(bytes: number): void {
    const newest = this.liveBlocks - 1;
    const records = this.record(newest);
    this.region.grow(bytes);
    this.region.copy(this.record(newest), records, this.liveBlocks * RECORD);
  }

  stats(): Required<Stats> {
    const { liveBlocks } = this;
    const freeBytes = this.record(liveBlocks - 1) - this.top();
    const usedBytes = this.usedBytes + liveBlocks * RECORD;
    return { liveBlocks, usedBytes, freeBytes, largestFree: Math.max(freeBytes - RECORD, 0) };
  }

  walk(): WalkedBlock[] {
    const { origin } = this.region;
    const blocks = Array.from({ length: this.liveBlocks }, (_, index) => ({
      offset: origin + this.start(index),
      size: this.end(index) - this.start(index),
      free: false,
    }));
    const { freeBytes } = this.stats();
    if (freeBytes > 0) blocks.push({ offset: origin + this.top(), size: freeBytes, free: true });
    return blocks;
  }

  check(): void {
    let top = BOTTOM;
    for (let index = 0; index < this.liveBlocks; index++) {
      if (this.start(index) < top || this.end(index) <= this.start(index)) {
        corrupt(this.region.origin + this.record(index), 'the records are out of order');
      }
      top = this.end(index);
    }
    this.checkCounters(this.liveBlocks, top - BOTTOM);
  }

  /** Makes block `index` the newest, unless it would run into its own record. */
  private place(index: number, start: number, size: number): number | null {
    // An empty block still takes room, so that its pointer is unique.
    const end = start + Math.max(alignUp(size, ALIGNMENT), ALIGNMENT);
    const record = this.record(index);
    if (!isSizeUpTo(size, record) || end > record) return null;
    this.region.setWord(record, start);
    this.region.setWord(record + WORD, end);
    this.unwind(index + 1);
    return this.region.origin + start;
  }

  private unwind(liveBlocks: number): void {
    this.liveBlocks = liveBlocks;
    this.usedBytes = liveBlocks === 0 ? 0 : this.end(liveBlocks - 1) - BOTTOM;
  }

  /** The index of the block at `ptr`, which must be the newest. */
  private newest(ptr: number): number {
    const index = this.liveBlocks - 1;
    if (index >= 0 && ptr === this.region.origin + this.start(index)) return index;
    throw new Error(`${hex(ptr)} is not the newest live block of this stack.`);
  }

  private top(): number {
    return BOTTOM + this.usedBytes;
  }

  private record(index: number): number {
    return this.region.size - (index + 1) * RECORD;
  }

  private start(index: number): number {
    return this.region.word(this.record(index));
  }

  private end(index: number): number {
    return this.region.word(this.record(index) + WORD);
  }
}

/** Bump allocation. Only the newest block can be freed or resized; marks free many at once. All O(1). */
export const stack = {
  name: 'stack',
  alignment: ALIGNMENT,
  heap: { granularity: 1 },
  reclaims: 'coalesced',
  reallocZero: 'allocates',
  freeOrder: 'lifo',
  detects: ['double-free', 'invalid-free'],
  create(heap: Heap): StackAllocator | null {
    const region = new Region(heap);
    if (region.size < BOTTOM + ALIGNMENT + RECORD) return null;
    return expose(new StackHeap(region), [...GENERAL_METHODS, 'grow', 'mark', 'release']);
  },
} satisfies Target;
