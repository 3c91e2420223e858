import type { Declarations, Heap, Stats, WalkedBlock } from '../contract.js';
import { alignUp, hex, isSizeUpTo } from './parts/arithmetic.js';
import { NONE } from './parts/lists.js';
import { requirePowerOfTwo, requireWhole } from './parts/options.js';
import { ALIGNMENT, Region, WORD } from './parts/region.js';
import {
  BASIC_METHODS,
  type BasicAllocator,
  corrupt,
  expose,
  type Growable,
  RegionAllocator,
} from './parts/region-allocator.js';

export interface PoolOptions {
  /** The largest request. Any size will do: chunks are spaced to keep the alignment. Default: 256. */
  chunkSize?: number;
  /** Default: 8. */
  alignment?: number;
  /** How many chunks are taken from the heap at a time. Default: 64. */
  chunksPerPage?: number;
}

export interface PoolTarget extends Declarations {
  name: string;
  create(heap: Heap): (BasicAllocator & Growable) | null;
}

interface PageLayout extends Required<PoolOptions> {
  /** From one chunk to the next. */
  stride: number;
  /** The bitmap with its padding. */
  header: number;
  pageSize: number;
}

const NO_CHUNK = -1;

/**
 *     first
 *     | live bits | chunk | chunk | chunk | live bits | chunk | chunk | chunk | untouched ...  |
 *      <------------- page -------------->
 *
 * Chunks are numbered from 0 across the pages. The last page may be cut short by the heap's end.
 *
 * - Each of the first `taken` chunks either has its bit set, or is on the free list.
 * - A free chunk's first word is the offset of the next one.
 */
class PoolHeap extends RegionAllocator {
  private readonly first: number;
  private taken = 0;
  private freeList = NONE;

  constructor(
    region: Region,
    private readonly layout: PageLayout,
  ) {
    super(region);
    this.first = region.alignOffset(0, layout.alignment);
  }

  malloc(size: number): number | null {
    if (!isSizeUpTo(size, this.layout.chunkSize)) return null;
    if (this.freeList === NONE) this.takePage();
    const chunk = this.freeList;
    if (chunk === NONE) return null;
    this.freeList = this.region.word(chunk);
    this.toggle(this.indexOf(chunk), +1);
    return this.region.origin + chunk;
  }

  free(ptr: number): void {
    this.toggle(this.liveIndex(ptr), -1);
    this.push(ptr - this.region.origin);
  }

  realloc(ptr: number, size: number): number | null {
    return isSizeUpTo(size, this.usableSize(ptr)) ? ptr : null;
  }

  usableSize(ptr: number): number {
    this.liveIndex(ptr);
    return this.layout.chunkSize;
  }

  reset(): void {
    this.liveBlocks = this.usedBytes = this.taken = 0;
    this.freeList = NONE;
  }

  grow(bytes: number): void {
    this.region.grow(bytes);
  }

  stats(): Required<Stats> {
    const { liveBlocks, usedBytes } = this;
    const freeBytes = this.capacity() * this.layout.stride - usedBytes;
    return { liveBlocks, usedBytes, freeBytes, largestFree: freeBytes > 0 ? this.layout.chunkSize : 0 };
  }

  walk(): WalkedBlock[] {
    return Array.from({ length: this.taken }, (_, index) => ({
      offset: this.region.origin + this.offsetOf(index),
      size: this.layout.stride,
      free: !this.isLive(index),
    }));
  }

  check(): void {
    const { origin } = this.region;
    let live = 0;
    for (let index = 0; index < this.taken; index++) if (this.isLive(index)) live++;
    this.checkCounters(live, live * this.layout.stride);
    let unlisted = this.taken - live;
    for (let chunk = this.freeList; chunk !== NONE; chunk = this.region.word(chunk)) {
      const index = this.indexOf(chunk);
      if (index === NO_CHUNK || this.isLive(index)) corrupt(origin + chunk, 'the free list leads astray');
      if (unlisted-- === 0) corrupt(origin + chunk, 'the free list has a cycle');
    }
    if (unlisted > 0) corrupt(origin, `${unlisted} free chunks are not listed`);
  }

  /** How many chunks the heap has room for. */
  capacity(): number {
    const { pageSize, header, stride, chunksPerPage } = this.layout;
    const room = Math.max(this.region.size - this.first, 0);
    const inLastPage = Math.floor(Math.max((room % pageSize) - header, 0) / stride);
    return Math.floor(room / pageSize) * chunksPerPage + inLastPage;
  }

  /** Lists the chunks up to the next page's start, lowest on top. */
  private takePage(): void {
    const { chunksPerPage, header } = this.layout;
    const start = this.taken;
    this.taken = Math.min(alignUp(start + 1, chunksPerPage), this.capacity());
    if (this.taken > start && start % chunksPerPage === 0) this.region.zero(this.pageOf(start), header);
    for (let index = this.taken - 1; index >= start; index--) this.push(this.offsetOf(index));
  }

  private push(chunk: number): void {
    this.region.setWord(chunk, this.freeList);
    this.freeList = chunk;
  }

  private liveIndex(ptr: number): number {
    const index = this.indexOf(ptr - this.region.origin);
    if (index === NO_CHUNK) throw new Error(`${hex(ptr)} is not a chunk of this pool.`);
    if (!this.isLive(index)) throw new Error(`The chunk at ${hex(ptr)} is already free.`);
    return index;
  }

  /** The number of the taken chunk that starts at `offset`, or NO_CHUNK. */
  private indexOf(offset: number): number {
    const { pageSize, header, stride, chunksPerPage } = this.layout;
    const page = Math.floor((offset - this.first) / pageSize);
    const slot = (offset - this.first - page * pageSize - header) / stride;
    const index = page * chunksPerPage + slot;
    return page >= 0 && slot >= 0 && Number.isInteger(slot) && index < this.taken ? index : NO_CHUNK;
  }

  private offsetOf(index: number): number {
    const { header, stride, chunksPerPage } = this.layout;
    return this.pageOf(index) + header + (index % chunksPerPage) * stride;
  }

  private pageOf(index: number): number {
    return this.first + Math.floor(index / this.layout.chunksPerPage) * this.layout.pageSize;
  }

  private isLive(index: number): boolean {
    const slot = index % this.layout.chunksPerPage;
    return (this.region.byte(this.pageOf(index) + (slot >>> 3)) & (1 << (slot & 7))) !== 0;
  }

  /** Flips a chunk's bit, and counts it in or out. */
  private toggle(index: number, change: 1 | -1): void {
    const slot = index % this.layout.chunksPerPage;
    const at = this.pageOf(index) + (slot >>> 3);
    this.region.setByte(at, this.region.byte(at) ^ (1 << (slot & 7)));
    this.liveBlocks += change;
    this.usedBytes += change * this.layout.stride;
  }
}

/** Chunks of one size on an intrusive free list. Freeing anything but a live chunk throws. All O(1). */
export function poolTarget(options: PoolOptions = {}): PoolTarget {
  const { chunkSize = 256, alignment = ALIGNMENT, chunksPerPage = 64 } = options;
  requireWhole('chunkSize', chunkSize, 1);
  requireWhole('chunksPerPage', chunksPerPage, 1);
  requirePowerOfTwo('alignment', alignment);
  // A free chunk must hold an aligned link.
  const unit = Math.max(alignment, WORD);
  const stride = alignUp(chunkSize, unit);
  const header = alignUp(chunksPerPage / 8, unit);
  const pageSize = header + chunksPerPage * stride;
  const layout = { chunkSize, alignment, chunksPerPage, stride, header, pageSize };
  // No gap is longer than this unless it holds a whole chunk.
  const widestPadding = stride - chunkSize + header;
  return {
    name: 'pool',
    alignment,
    sizes: { max: chunkSize },
    heap: { granularity: 1, minSize: Math.max(4096, 2 * (header + stride)) },
    reclaims: 'reused',
    reallocZero: 'allocates',
    detects: ['double-free', 'invalid-free'],
    guaranteedFit: (size) =>
      size > chunkSize ? Number.POSITIVE_INFINITY : Math.max(widestPadding + 1, stride),
    create(heap) {
      const allocator = new PoolHeap(new Region(heap), layout);
      return allocator.capacity() > 0 ? expose(allocator, [...BASIC_METHODS, 'grow']) : null;
    },
  };
}

export const pool = poolTarget();
