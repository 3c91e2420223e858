import type { Declarations, Heap, Stats, Target, WalkedBlock } from '../contract.js';
import { alignDown, alignUp, isPowerOfTwo, isSizeUpTo } from './parts/arithmetic.js';
import { Inner, limitsOf, requireTarget, sizesWithin } from './parts/inner.js';
import { NONE } from './parts/lists.js';
import { requireWhole } from './parts/options.js';
import { BLOCK_HEADER, PAGE_HEADER, Pages } from './parts/pages.js';
import { ALIGNMENT, Region } from './parts/region.js';
import {
  corrupt,
  expose,
  GENERAL_METHODS,
  type GeneralAllocator,
  type Growable,
  notLive,
  RegionAllocator,
} from './parts/region-allocator.js';
import { tlsf } from './tlsf.js';

export interface PagedOptions {
  /** Serves the pages and the large requests. It must free in any order and align to 8. Default: `tlsf`. */
  parent?: Target;
  /** A multiple of 8. Default: 2048. */
  pageSize?: number;
  /** Larger requests go to the parent. Default: a quarter of a page. */
  maxSmallSize?: number;
}

export interface PagedTarget extends Declarations {
  name: string;
  /** The allocator has `grow` if its parent has. */
  create(heap: Heap): (GeneralAllocator & Partial<Growable>) | null;
}

const OVERHEAD = PAGE_HEADER + BLOCK_HEADER;

function payloadFor(request: number): number {
  return Math.max(alignUp(request, ALIGNMENT), ALIGNMENT);
}

/**
 * A large request is a page of its own, cut to measure, so one `free` serves both kinds (see {@link Pages}).
 *
 * - Every page has a live block: the last one to go takes the page back to the parent.
 * - Small blocks are only ever added to the `current` page.
 */
class PagedHeap extends RegionAllocator {
  private readonly pages: Pages;
  private current = NONE;

  constructor(
    region: Region,
    private readonly parent: Inner,
    private readonly pageSize: number,
    private readonly maxSmallSize: number,
  ) {
    super(region);
    this.pages = new Pages(region);
  }

  malloc(request: number): number | null {
    return this.allocate(request, ALIGNMENT);
  }

  alignedAlloc(align: number, request: number): number | null {
    return isPowerOfTwo(align) ? this.allocate(request, Math.max(align, ALIGNMENT)) : null;
  }

  free(ptr: number): void {
    const block = this.liveBlock(ptr);
    const page = this.pages.pageOf(block);
    this.liveBlocks--;
    this.usedBytes -= this.pages.size(block) + BLOCK_HEADER;
    this.pages.drop(block);
    if (this.pages.references(page) === 0) this.giveBack(page);
  }

  realloc(ptr: number, request: number): number | null {
    const block = this.liveBlock(ptr);
    if (!isSizeUpTo(request, this.region.size)) return null;
    const oldSize = this.pages.size(block);
    const size = payloadFor(request);
    // A large block that shrinks by half would pin far more than it uses.
    const wasteful = oldSize > this.maxSmallSize && size <= oldSize / 2;
    const moved = wasteful ? this.move(ptr, request) : null;
    if (moved !== null) return moved;
    if (!this.pages.resizeLast(block, size)) return size <= oldSize ? ptr : this.move(ptr, request);
    this.usedBytes += size - oldSize;
    return ptr;
  }

  usableSize(ptr: number): number {
    return this.pages.size(this.liveBlock(ptr));
  }

  reset(): void {
    this.liveBlocks = this.usedBytes = 0;
    while (this.pages.first() !== NONE) this.giveBack(this.pages.first());
  }

  grow(bytes: number): void {
    this.region.grow(bytes);
    this.parent.allocator.grow?.(bytes);
  }

  /** What a parent without `stats` could serve is unknown, and counts as nothing. */
  stats(): Required<Stats> {
    const { freeBytes = 0, largestFree = 0 } = this.parent.allocator.stats?.() ?? {};
    const room = this.current === NONE ? 0 : this.pages.room(this.current);
    const largest = Math.min(largestFree, this.parent.limits.maxSize) - OVERHEAD;
    const largestSmall = Math.min(room - BLOCK_HEADER, this.maxSmallSize);
    return {
      liveBlocks: this.liveBlocks,
      usedBytes: this.usedBytes,
      freeBytes: freeBytes + room,
      largestFree: alignDown(Math.max(largest, largestSmall, 0), ALIGNMENT),
    };
  }

  walk(): WalkedBlock[] {
    return this.pages.walk().sort((left, right) => left.offset - right.offset);
  }

  check(): void {
    this.parent.allocator.check?.();
    const live = this.pages.walk().filter((block) => !block.free);
    const usedBytes = live.reduce((sum, block) => sum + block.size + BLOCK_HEADER, 0);
    this.checkCounters(live.length, usedBytes);
    if (this.current !== NONE && this.pages.length(this.current) !== this.pageSize) {
      corrupt(this.region.origin + this.current, 'the current page has the wrong length');
    }
  }

  private allocate(request: number, align: number): number | null {
    if (!isSizeUpTo(request, this.region.size)) return null;
    const size = payloadFor(request);
    const worstCase = size + align - ALIGNMENT;
    let block = worstCase <= this.maxSmallSize ? this.bump(size, align) : NONE;
    // Also the way out for a small request when the parent has no whole page left.
    if (block === NONE) block = this.pages.add(this.takePage(OVERHEAD + worstCase), size, align);
    if (block === NONE) return null;
    this.liveBlocks++;
    this.usedBytes += size + BLOCK_HEADER;
    return this.region.origin + block;
  }

  private bump(size: number, align: number): number {
    const block = this.pages.add(this.current, size, align);
    if (block !== NONE) return block;
    const page = this.takePage(this.pageSize);
    if (page !== NONE) this.current = page;
    return this.pages.add(page, size, align);
  }

  private takePage(length: number): number {
    const ptr = this.parent.allocate(length, ALIGNMENT);
    if (ptr === null) return NONE;
    if (ptr - this.region.origin + length <= this.region.size) return this.pages.open(ptr, length);
    this.parent.free(ptr, length, ALIGNMENT);
    return NONE;
  }

  private giveBack(page: number): void {
    if (page === this.current) this.current = NONE;
    const length = this.pages.length(page);
    this.parent.free(this.pages.close(page), length, ALIGNMENT);
  }

  /** Catches the bad pointers that are cheap to catch. */
  private liveBlock(ptr: number): number {
    const block = ptr - this.region.origin;
    const plausible = block >= OVERHEAD && block < this.region.size && block % ALIGNMENT === 0;
    return plausible && this.pages.pageOf(block) !== NONE ? block : notLive(ptr);
  }
}

/** Bumps small requests inside reference-counted pages, and passes large ones to a parent allocator. */
export function pagedTarget(options: PagedOptions = {}): PagedTarget {
  const { parent = tlsf, pageSize = 2048, maxSmallSize = alignDown(pageSize / 4, ALIGNMENT) } = options;
  requireTarget('parent', parent);
  const limits = limitsOf(parent);
  if (parent.freeOrder === 'lifo' || limits.alignment < ALIGNMENT) {
    throw new RangeError('The parent of a paged allocator must free in any order and align to at least 8.');
  }
  requireWhole('pageSize', pageSize, 2 * OVERHEAD, Math.min(limits.maxSize, 2 ** 31));
  if (pageSize % ALIGNMENT !== 0) throw new RangeError(`pageSize must be a multiple of 8, not ${pageSize}.`);
  requireWhole('maxSmallSize', maxSmallSize, 0, pageSize - OVERHEAD);
  return {
    name: 'paged',
    alignment: ALIGNMENT,
    sizes: sizesWithin(limits.maxSize, OVERHEAD + (limits.maxSize % ALIGNMENT)),
    heap: { ...parent.heap, granularity: limits.granularity },
    reclaims: parent.reclaims ?? 'coalesced',
    reallocZero: 'allocates',
    create(heap) {
      const region = new Region(heap);
      const inner = Inner.create(parent, heap);
      if (!inner) return null;
      const allocator = new PagedHeap(region, inner, pageSize, maxSmallSize);
      return expose(allocator, inner.allocator.grow ? [...GENERAL_METHODS, 'grow'] : GENERAL_METHODS);
    },
  };
}

export const paged = pagedTarget();
