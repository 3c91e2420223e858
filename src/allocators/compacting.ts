import type { Heap, Stats, Target, WalkedBlock } from '../contract.js';
import { alignDown, alignUp, isPowerOfTwo, isSizeUpTo } from './parts/arithmetic.js';
import { ALIGNMENT, Region } from './parts/region.js';
import { corrupt, expose, GENERAL_METHODS, notLive } from './parts/region-allocator.js';

/** The table takes 1.5 KiB, which leaves most of the smallest heap to the blocks. */
const MAX_BLOCKS = 128;
/** The words of a row. */
const [START, LENGTH, ALIGN, ROW_WORDS] = [0, 1, 2, 3];
/** Pointers are stored in one word each. */
const ADDRESS_LIMIT = 2 ** 32 - ALIGNMENT;

interface Span {
  readonly start: number;
  end: number;
}

/** Free bytes, which may be none. `row` is where a block in them belongs in the table. */
interface Gap extends Span {
  readonly row: number;
}

function lengthFor(size: number): number {
  return Math.max(alignUp(size, ALIGNMENT), ALIGNMENT);
}

function usableEnd({ end }: Span): number {
  return Math.min(alignDown(end, ALIGNMENT), ADDRESS_LIMIT);
}

/**
 *     a further region                the first region
 *     | block 0 |      | block 1 |    | table | block 2 |     | block 3 |        |
 *
 * - The table has a row for each live block, in address order.
 * - All else in a region is free, so there is nothing to merge, and a block can move with no links to mend.
 */
class CompactingHeap {
  private readonly bytes: Uint8Array;
  /** By address. */
  private readonly regions: Span[];
  private liveBlocks = 0;

  constructor(
    private readonly heap: Heap,
    private readonly table: Uint32Array,
    private readonly first: Span,
  ) {
    this.bytes = new Uint8Array(heap.buffer);
    this.regions = [first];
  }

  malloc(size: number): number | null {
    return this.alignedAlloc(ALIGNMENT, size);
  }

  calloc(count: number, size: number): number | null {
    const ptr = count >= 0 ? this.malloc(count * size) : null;
    if (ptr !== null) this.bytes.fill(0, ptr, ptr + count * size);
    return ptr;
  }

  alignedAlloc(align: number, size: number): number | null {
    if (!isPowerOfTwo(align) || !isSizeUpTo(size, ADDRESS_LIMIT) || this.liveBlocks === MAX_BLOCKS)
      return null;
    const length = lengthFor(size);
    const gap = this.findGap((start, end) => alignUp(start, align) + length <= end);
    if (!gap) return null;
    const [ptr, at] = [alignUp(gap.start, align), gap.row * ROW_WORDS];
    this.table.copyWithin(at + ROW_WORDS, at, this.liveBlocks++ * ROW_WORDS);
    this.table.set([ptr, length, align], at);
    return ptr;
  }

  free(ptr: number): void {
    const at = this.rowOf(ptr) * ROW_WORDS;
    this.table.copyWithin(at, at + ROW_WORDS, this.liveBlocks-- * ROW_WORDS);
  }

  realloc(ptr: number, size: number): number | null {
    const row = this.rowOf(ptr);
    if (!isSizeUpTo(size, ADDRESS_LIMIT)) return null;
    const oldEnd = this.end(row);
    if (this.findGap((start, end) => start === oldEnd && ptr + lengthFor(size) <= end)) {
      this.table[row * ROW_WORDS + LENGTH] = lengthFor(size);
      return ptr;
    }
    const moved = this.alignedAlloc(this.field(row, ALIGN), size);
    if (moved === null) return null;
    this.bytes.copyWithin(moved, ptr, oldEnd);
    this.free(ptr);
    return moved;
  }

  usableSize(ptr: number): number {
    return this.field(this.rowOf(ptr), LENGTH);
  }

  reset(): void {
    this.liveBlocks = 0;
  }

  grow(bytes: number): void {
    this.requireInBuffer(this.first.end, bytes);
    this.first.end += bytes;
  }

  addHeapRegion(base: number, size: number): boolean {
    this.requireInBuffer(base, size);
    const region = { start: alignUp(Math.max(base, 1), ALIGNMENT), end: base + size };
    if (region.start >= usableEnd(region)) return false;
    this.regions.push(region);
    this.regions.sort((left, right) => left.start - right.start);
    return true;
  }

  shrinkHeap(bytes: number): boolean {
    const { first } = this;
    const tail = this.findGap((start, end) => start >= first.start && end === usableEnd(first));
    if (!tail || !isSizeUpTo(bytes, first.end - tail.start)) return false;
    first.end -= bytes;
    return true;
  }

  /** Slides each block down within its region. With nobody to tell, nothing may move. */
  compactHeap(): void {
    if (!this.heap.moved) return;
    let row = 0;
    for (const region of this.regions) {
      for (let top = region.start; this.isBelow(row, region.end); top = this.end(row++)) {
        const [from, to] = [this.field(row, START), alignUp(top, this.field(row, ALIGN))];
        if (to === from) continue;
        this.bytes.copyWithin(to, from, this.end(row));
        this.table[row * ROW_WORDS + START] = to;
        this.heap.moved(from, to);
      }
    }
  }

  stats(): Required<Stats> {
    const stats = { liveBlocks: this.liveBlocks, usedBytes: 0, freeBytes: 0, largestFree: 0 };
    for (const { size, free } of this.walk()) {
      stats[free ? 'freeBytes' : 'usedBytes'] += size;
      if (free && this.liveBlocks < MAX_BLOCKS) stats.largestFree = Math.max(stats.largestFree, size);
    }
    return stats;
  }

  walk(): WalkedBlock[] {
    const blocks = Array.from({ length: this.liveBlocks }, (_, row) => ({
      offset: this.field(row, START),
      size: this.field(row, LENGTH),
      free: false,
    }));
    this.findGap((start, end) => {
      if (end > start) blocks.push({ offset: start, size: end - start, free: true });
      return false;
    });
    return blocks.sort((left, right) => left.offset - right.offset);
  }

  check(): void {
    const overrun = this.findGap((start, end) => start > end);
    if (overrun) corrupt(overrun.end, 'the table has a block that runs past here');
    const last = this.liveBlocks - 1;
    if (last >= 0 && this.regions.every(({ end }) => this.end(last) > end))
      corrupt(this.field(last, START), 'the table has a block outside every region');
  }

  /** The lowest gap that suits. There is one before each block, and one at the end of each region. */
  private findGap(suits: (start: number, end: number) => boolean): Gap | undefined {
    let row = 0;
    for (const region of this.regions) {
      for (let start = region.start; ; start = this.end(row++)) {
        const isLast = !this.isBelow(row, region.end);
        const end = isLast ? usableEnd(region) : this.field(row, START);
        if (suits(start, end)) return { start, end, row };
        if (isLast) break;
      }
    }
    return undefined;
  }

  private rowOf(ptr: number): number {
    let row = 0;
    while (this.isBelow(row, ptr)) row++;
    return row < this.liveBlocks && this.field(row, START) === ptr ? row : notLive(ptr);
  }

  private isBelow(row: number, address: number): boolean {
    return row < this.liveBlocks && this.field(row, START) < address;
  }

  private end(row: number): number {
    return this.field(row, START) + this.field(row, LENGTH);
  }

  private field(row: number, word: number): number {
    return this.table[row * ROW_WORDS + word];
  }

  private requireInBuffer(base: number, size: number): void {
    const { length } = this.bytes;
    if (!isSizeUpTo(base, length) || !isSizeUpTo(size, length - base))
      throw new RangeError(`A heap cannot take ${size} bytes at ${base}: its buffer has ${length}.`);
  }
}

/**
 * First fit from a table of fixed size, as in handle-based heaps. It takes further regions, gives memory back, and
 * moves blocks, but only in `compactHeap`. Calls are linear in the number of live blocks.
 */
export const compacting = {
  name: 'compacting',
  alignment: ALIGNMENT,
  heap: { granularity: 1 },
  reclaims: 'coalesced',
  reallocZero: 'allocates',
  detects: ['double-free', 'invalid-free'],
  guaranteedFit: (size, align) => lengthFor(size) + Math.max(align - ALIGNMENT, 0),
  maxBlocks: MAX_BLOCKS,
  refits: true,
  create(heap: Heap) {
    const region = new Region(heap);
    const table = region.reserve(MAX_BLOCKS * ROW_WORDS);
    const first = { start: region.origin + region.reserved, end: heap.base + heap.size };
    if (first.start >= usableEnd(first)) return null;
    return expose(new CompactingHeap(heap, table, first), [
      ...GENERAL_METHODS,
      'grow',
      'addHeapRegion',
      'shrinkHeap',
      'compactHeap',
    ]);
  },
} satisfies Target;
