import type { Heap, Stats, Target, WalkedBlock } from '../contract.js';
import { floorLog2, isPowerOfTwo, isSizeUpTo } from './parts/arithmetic.js';
import { ClassLists, NO_CLASS } from './parts/class-lists.js';
import { Region } from './parts/region.js';
import {
  corrupt,
  expose,
  GENERAL_METHODS,
  type GeneralAllocator,
  notLive,
  RegionAllocator,
} from './parts/region-allocator.js';

/** A block of order n has 2^n bytes. */
const MIN_ORDER = 4;
const MAX_ORDER = 31;
const MIN_BLOCK = 2 ** MIN_ORDER;
const MAX_BLOCK = 2 ** MAX_ORDER;
const COLUMN_BITS = 5;
const FREE = 0x80;

function sizeOf(order: number): number {
  return (1 << order) >>> 0;
}

function orderFor(size: number): number {
  return size <= MIN_BLOCK ? MIN_ORDER : floorLog2(size - 1) + 1;
}

/**
 *                            first                                                end
 *     | free lists | tags  | 16 | 32    | 64          | 64          | 32    | 16 |
 *
 * Blocks have no header. There is a tag byte for every 16 bytes, and a block's first holds its order and
 * FREE. Tags inside a block are never read, so the table needs no clearing.
 *
 * - The blocks tile the space from `first` to `end`, and each one's pointer is a multiple of its size.
 * - No free block has a free buddy.
 * - The list of each order holds exactly the free blocks of that order.
 */
class BuddyHeap extends RegionAllocator {
  private readonly lists: ClassLists;
  private readonly tags: number;
  private readonly first: number;
  private readonly end: number;

  static create(heap: Heap): GeneralAllocator | null {
    const allocator = new BuddyHeap(new Region(heap));
    if (allocator.first >= allocator.end) return null;
    allocator.reset();
    return expose(allocator, GENERAL_METHODS);
  }

  private constructor(region: Region) {
    super(region);
    this.lists = new ClassLists(region, MAX_ORDER + 1, COLUMN_BITS);
    this.tags = region.reserved;
    const tagCount = Math.ceil((region.size - this.tags) / (MIN_BLOCK + 1));
    this.first = region.alignOffset(this.tags + tagCount, MIN_BLOCK);
    this.end = region.alignOffset(region.size + 1, MIN_BLOCK) - MIN_BLOCK;
  }

  malloc(size: number): number | null {
    if (!isSizeUpTo(size, MAX_BLOCK)) return null;
    const order = orderFor(size);
    const found = this.lists.lowestFrom(order);
    if (found === NO_CLASS) return null;
    const block = this.lists.first(found);
    this.lists.remove(found, block);
    this.liveBlocks++;
    return this.carve(block, found, order);
  }

  alignedAlloc(align: number, size: number): number | null {
    return isPowerOfTwo(align) && size >= 0 ? this.malloc(Math.max(size, align)) : null;
  }

  free(ptr: number): void {
    let block = this.liveBlock(ptr);
    let order = this.order(block);
    this.liveBlocks--;
    this.usedBytes -= sizeOf(order);
    for (; this.hasFreeBuddy(block, order); order++) {
      const buddy = this.buddyOf(block, order);
      this.lists.remove(order, buddy);
      block = Math.min(block, buddy);
    }
    this.deposit(block, order);
  }

  realloc(ptr: number, size: number): number | null {
    const block = this.liveBlock(ptr);
    if (!isSizeUpTo(size, MAX_BLOCK)) return null;
    const oldOrder = this.order(block);
    const newOrder = orderFor(size);
    for (let order = oldOrder; order < newOrder; order++) {
      if (this.buddyOf(block, order) < block || !this.hasFreeBuddy(block, order)) return this.move(ptr, size);
    }
    for (let order = oldOrder; order < newOrder; order++) this.lists.remove(order, block + sizeOf(order));
    this.usedBytes -= sizeOf(oldOrder);
    return this.carve(block, Math.max(oldOrder, newOrder), newOrder);
  }

  usableSize(ptr: number): number {
    return sizeOf(this.order(this.liveBlock(ptr)));
  }

  /** Tiles the heap with the largest blocks that its two ends allow. */
  reset(): void {
    this.liveBlocks = this.usedBytes = 0;
    this.lists.clear();
    for (let block = this.first; block < this.end; block += sizeOf(this.order(block))) {
      let order = MIN_ORDER;
      while (order < MAX_ORDER && this.canBe(block, order + 1)) order++;
      this.deposit(block, order);
    }
  }

  stats(): Required<Stats> {
    const top = this.lists.highest();
    return {
      liveBlocks: this.liveBlocks,
      usedBytes: this.usedBytes,
      freeBytes: this.end - this.first - this.usedBytes,
      largestFree: top === NO_CLASS ? 0 : sizeOf(top),
    };
  }

  walk(): WalkedBlock[] {
    const blocks: WalkedBlock[] = [];
    for (let block = this.first; block < this.end; block += this.checkedSize(block)) {
      const size = sizeOf(this.order(block));
      blocks.push({ offset: this.region.origin + block, size, free: this.isFree(block) });
    }
    return blocks;
  }

  check(): void {
    const { origin } = this.region;
    let [liveBlocks, usedBytes, holes] = [0, 0, 0];
    for (let block = this.first; block < this.end; block += this.checkedSize(block)) {
      if (this.isFree(block)) {
        if (this.hasFreeBuddy(block, this.order(block))) corrupt(origin + block, 'two buddies are free');
        holes++;
      } else {
        liveBlocks++;
        usedBytes += sizeOf(this.order(block));
      }
    }
    this.checkCounters(liveBlocks, usedBytes);
    const listed = this.lists.check((block, order) => {
      if (this.tag(block) !== order + FREE) corrupt(origin + block, 'it is on the wrong free list');
    });
    if (listed !== holes) corrupt(origin, `${holes} blocks are free, but ${listed} are listed`);
  }

  /** Halves an unlisted block down to `order`, freeing each upper half. */
  private carve(block: number, from: number, order: number): number {
    for (let half = from - 1; half >= order; half--) this.deposit(block + sizeOf(half), half);
    this.setTag(block, order);
    this.usedBytes += sizeOf(order);
    return this.region.origin + block;
  }

  private deposit(block: number, order: number): void {
    this.setTag(block, order + FREE);
    this.lists.push(order, block);
  }

  /** The other half of the block one order up. Their pointers differ in one bit. */
  private buddyOf(block: number, order: number): number {
    const size = sizeOf(order);
    return ((this.region.origin + block) & size) === 0 ? block + size : block - size;
  }

  private hasFreeBuddy(block: number, order: number): boolean {
    const buddy = this.buddyOf(block, order);
    return order < MAX_ORDER && this.canBe(buddy, order) && this.tag(buddy) === order + FREE;
  }

  /** Whether a block of this order could lie here: inside the heap, and aligned to its size. */
  private canBe(block: number, order: number): boolean {
    const size = sizeOf(order);
    return (
      block >= this.first && block + size <= this.end && ((this.region.origin + block) & (size - 1)) === 0
    );
  }

  /** Catches the bad pointers that are cheap to catch. */
  private liveBlock(ptr: number): number {
    const block = ptr - this.region.origin;
    return this.canBe(block, MIN_ORDER) && !this.isFree(block) ? block : notLive(ptr);
  }

  private checkedSize(block: number): number {
    const order = this.order(block);
    if (order < MIN_ORDER || order > MAX_ORDER || !this.canBe(block, order)) {
      corrupt(this.region.origin + block, `its tag gives an order of ${order}`);
    }
    return sizeOf(order);
  }

  private order(block: number): number {
    return this.tag(block) & ~FREE;
  }

  private isFree(block: number): boolean {
    return (this.tag(block) & FREE) !== 0;
  }

  private tag(block: number): number {
    return this.region.byte(this.tags + ((block - this.first) >>> MIN_ORDER));
  }

  private setTag(block: number, value: number): void {
    this.region.setByte(this.tags + ((block - this.first) >>> MIN_ORDER), value);
  }
}

/**
 * The binary buddy system. Every block is a power of two and aligned to its size; it is split in halves to
 * serve a request, and merges only with its other half. Calls are logarithmic in the heap's size.
 */
export const buddy = {
  name: 'buddy',
  alignment: MIN_BLOCK,
  heap: { granularity: 1 },
  reclaims: 'coalesced',
  reallocZero: 'allocates',
  guaranteedFit(size: number, align: number): number {
    const needed = Math.max(size, align);
    // The shortest run that holds an aligned block wherever it starts.
    return needed > MAX_BLOCK ? Number.POSITIVE_INFINITY : 2 * sizeOf(orderFor(needed)) - MIN_BLOCK;
  },
  create: BuddyHeap.create,
} satisfies Target;
