import type { Heap, Stats, Target, WalkedBlock } from '../contract.js';
import { alignUp, hex, isPowerOfTwo, isSizeUpTo } from './parts/arithmetic.js';
import { NONE } from './parts/lists.js';
import { ALIGNMENT, Region, WORD } from './parts/region.js';
import {
  corrupt,
  expose,
  GENERAL_METHODS,
  type GeneralAllocator,
  type Growable,
  RegionAllocator,
} from './parts/region-allocator.js';

const HEADER = 2 * WORD;

export interface StackMark {
  readonly newest: number;
  readonly liveBlocks: number;
}

export interface StackAllocator extends GeneralAllocator, Growable {
  mark(): StackMark;
  release(mark: StackMark): void;
}

/**
 *                     block                                  newest      top
 *     | below | size | payload | padding | below | size     | payload   | free ...     |
 *
 * - `below` is the block allocated before, or NONE, so the live blocks form one chain from `newest` down.
 * - `usedBytes` is the offset of the top: padding counts as used until the block after it goes.
 */
class StackHeap extends RegionAllocator {
  private newest = NONE;

  malloc(size: number): number | null {
    return this.push(this.usedBytes + HEADER, size);
  }

  alignedAlloc(align: number, size: number): number | null {
    return isPowerOfTwo(align)
      ? this.push(this.region.alignOffset(this.usedBytes + HEADER, align), size)
      : null;
  }

  free(ptr: number): void {
    this.unwind(this.below(this.newestBlock(ptr)), this.liveBlocks - 1);
  }

  realloc(ptr: number, size: number): number | null {
    return this.resize(this.newestBlock(ptr), size) ? ptr : null;
  }

  usableSize(ptr: number): number {
    return this.size(ptr - this.region.origin);
  }

  mark(): StackMark {
    return { newest: this.newest, liveBlocks: this.liveBlocks };
  }

  release({ newest, liveBlocks }: StackMark): void {
    if (liveBlocks > this.liveBlocks || newest > this.newest) {
      throw new Error('This mark has ended: the stack was unwound past it.');
    }
    this.unwind(newest, liveBlocks);
  }

  reset(): void {
    this.unwind(NONE, 0);
  }

  grow(bytes: number): void {
    this.region.grow(bytes);
  }

  stats(): Required<Stats> {
    const { liveBlocks, usedBytes } = this;
    const freeBytes = this.region.size - usedBytes;
    return { liveBlocks, usedBytes, freeBytes, largestFree: Math.max(freeBytes - HEADER, 0) };
  }

  walk(): WalkedBlock[] {
    const { origin, size } = this.region;
    const blocks: WalkedBlock[] = [];
    if (this.usedBytes < size) {
      blocks.push({ offset: origin + this.usedBytes, size: size - this.usedBytes, free: true });
    }
    let ceiling = this.usedBytes;
    for (let block = this.newest; block !== NONE; block = this.below(block)) {
      if (!(block + this.size(block) <= ceiling)) corrupt(origin + block, 'it runs into the block above');
      blocks.push({ offset: origin + block, size: this.size(block), free: false });
      ceiling = block - HEADER;
    }
    return blocks.reverse();
  }

  check(): void {
    this.checkCounters(this.walk().filter((block) => !block.free).length, this.endOf(this.newest));
  }

  private push(block: number, size: number): number | null {
    if (!this.resize(block, size)) return null;
    this.region.setWord(block - HEADER, this.newest);
    this.newest = block;
    this.liveBlocks++;
    return this.region.origin + block;
  }

  /** Moves the top to the end of `block`, unless that would be past the heap's. */
  private resize(block: number, request: number): boolean {
    // An empty block still takes room, or its pointer could be the heap's end.
    const size = Math.max(alignUp(request, ALIGNMENT), ALIGNMENT);
    if (!isSizeUpTo(request, this.region.size) || block + size > this.region.size) return false;
    this.region.setWord(block - WORD, size);
    this.usedBytes = block + size;
    return true;
  }

  private unwind(newest: number, liveBlocks: number): void {
    this.newest = newest;
    this.liveBlocks = liveBlocks;
    this.usedBytes = this.endOf(newest);
  }

  private newestBlock(ptr: number): number {
    if (this.newest !== NONE && ptr === this.region.origin + this.newest) return this.newest;
    throw new Error(`${hex(ptr)} is not the newest live block of this stack.`);
  }

  private endOf(block: number): number {
    return block === NONE ? 0 : block + this.size(block);
  }

  private size(block: number): number {
    return this.region.word(block - WORD);
  }

  private below(block: number): number {
    return this.region.word(block - HEADER);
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
    if (region.size < HEADER + ALIGNMENT) return null;
    return expose(new StackHeap(region), [...GENERAL_METHODS, 'grow', 'mark', 'release']);
  },
} satisfies Target;
