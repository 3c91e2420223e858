import type { Declarations, Heap, Stats, WalkedBlock } from '../../contract.js';
import { alignDown, alignUp, isPowerOfTwo, isSizeUpTo } from './arithmetic.js';
import { BoundaryTags, blockSizeFor, HEADER, MIN_BLOCK } from './boundary-tags.js';
import type { FitPolicy } from './fit-policy.js';
import { NONE } from './lists.js';
import { ALIGNMENT, Region } from './region.js';
import {
  corrupt,
  expose,
  GENERAL_METHODS,
  type GeneralAllocator,
  type Growable,
  notLive,
  RegionAllocator,
} from './region-allocator.js';

export interface TaggedTarget extends Declarations {
  name: string;
  guaranteedFit(size: number, align: number): number;
  create(heap: Heap): (GeneralAllocator & Growable) | null;
}

export function taggedTarget(
  name: string,
  Policy: new (tags: BoundaryTags) => FitPolicy,
  guaranteedFit: TaggedTarget['guaranteedFit'],
): TaggedTarget {
  return {
    name,
    alignment: ALIGNMENT,
    heap: { granularity: 1 },
    reclaims: 'coalesced',
    reallocZero: 'allocates',
    guaranteedFit,
    create(heap) {
      const tags = new BoundaryTags(new Region(heap));
      const policy = new Policy(tags);
      const first = alignUp(tags.region.reserved + HEADER, ALIGNMENT);
      if (first + MIN_BLOCK > tags.region.size) return null;
      return expose(new TaggedHeap(tags, policy, first), [...GENERAL_METHODS, 'grow']);
    },
  };
}

/**
 * Splitting and coalescing over boundary tags, whatever the policy.
 *
 *                        first                              end
 *     | control words  |h| block |h| block |h| block ...  |h|
 *
 * - The blocks tile the space from `first` to `end`, where an empty used block stops all merging.
 * - No two free blocks are neighbours.
 * - The policy keeps exactly the free blocks.
 */
class TaggedHeap extends RegionAllocator {
  private end = 0;

  constructor(
    private readonly tags: BoundaryTags,
    private readonly policy: FitPolicy,
    private readonly first: number,
  ) {
    super(tags.region);
    this.reset();
  }

  malloc(request: number): number | null {
    return this.allocate(request, ALIGNMENT);
  }

  alignedAlloc(align: number, request: number): number | null {
    return isPowerOfTwo(align) ? this.allocate(request, align) : null;
  }

  free(ptr: number): void {
    const block = this.liveBlock(ptr);
    this.liveBlocks--;
    this.usedBytes -= this.tags.size(block);
    this.coalesce(block);
  }

  realloc(ptr: number, request: number): number | null {
    const { tags } = this;
    const block = this.liveBlock(ptr);
    if (!isSizeUpTo(request, this.end)) return null;
    const size = blockSizeFor(request);
    const oldSize = tags.size(block);
    const room = oldSize + tags.freeAfter(block);
    // Sliding down into the hole before costs the same copy as moving, and needs less free space.
    const slide = size <= room ? 0 : tags.freeBefore(block);
    if (size > slide + room) return this.move(ptr, request);
    this.withdraw(block + oldSize, room - oldSize);
    this.withdraw(block - slide, slide);
    if (slide > 0) this.region.copy(block - slide, block, oldSize - HEADER);
    this.usedBytes -= oldSize;
    return this.carve(block - slide, slide + room, size);
  }

  usableSize(ptr: number): number {
    return this.tags.size(this.liveBlock(ptr)) - HEADER;
  }

  reset(): void {
    this.liveBlocks = this.usedBytes = 0;
    this.policy.clear();
    this.end = this.first;
    this.tags.markEnd(this.end);
    this.annex();
  }

  grow(bytes: number): void {
    this.region.grow(bytes);
    this.annex();
  }

  stats(): Required<Stats> {
    return {
      liveBlocks: this.liveBlocks,
      usedBytes: this.usedBytes,
      freeBytes: this.end - this.first - this.usedBytes,
      largestFree: Math.max(this.policy.largest() - HEADER, 0),
    };
  }

  walk(): WalkedBlock[] {
    const { tags, region } = this;
    const blocks: WalkedBlock[] = [];
    for (let block = this.first; block < this.end; block = this.checkedNext(block)) {
      blocks.push({
        offset: region.origin + block,
        size: tags.size(block) - HEADER,
        free: tags.isFree(block),
      });
    }
    return blocks;
  }

  check(): void {
    const { tags } = this;
    const { origin } = this.region;
    let [liveBlocks, usedBytes, holes, holeBefore] = [0, 0, 0, 0];
    for (let block = this.first; ; block = this.checkedNext(block)) {
      if (tags.freeBefore(block) !== holeBefore) corrupt(origin + block, 'the tags before it disagree');
      if (block === this.end) break;
      if (tags.isFree(block)) {
        if (holeBefore > 0) corrupt(origin + block, 'two free blocks are neighbours');
        holes++;
        holeBefore = tags.size(block);
      } else {
        liveBlocks++;
        usedBytes += tags.size(block);
        holeBefore = 0;
      }
    }
    if (tags.size(this.end) > 0 || tags.isFree(this.end)) corrupt(origin + this.end, 'the end tag is gone');
    this.checkCounters(liveBlocks, usedBytes);
    const listed = this.policy.check((block) => {
      if (!tags.isFree(block)) corrupt(origin + block, 'a used block is on a free list');
    });
    if (listed !== holes) corrupt(origin, `${holes} blocks are free, but ${listed} are listed`);
  }

  private allocate(request: number, align: number): number | null {
    if (!isSizeUpTo(request, this.end)) return null;
    const size = blockSizeFor(request);
    const hole = this.policy.find(size, align);
    if (hole === NONE) return null;
    const room = this.tags.size(hole);
    this.policy.remove(hole, room);
    const gap = this.tags.leadingGap(hole, align);
    if (gap > 0) this.deposit(hole, gap);
    this.liveBlocks++;
    return this.carve(hole + gap, room - gap, size);
  }

  /** Makes a used block from the start of `room` unlisted bytes, and a free one from the rest if it can. */
  private carve(block: number, room: number, size: number): number {
    const taken = room - size < MIN_BLOCK ? room : size;
    this.tags.markUsed(block, taken);
    if (taken < room) this.deposit(block + taken, room - taken);
    this.usedBytes += taken;
    return this.region.origin + block;
  }

  /** Frees a used block, merged with its free neighbours. */
  private coalesce(block: number): void {
    const size = this.tags.size(block);
    const before = this.tags.freeBefore(block);
    const after = this.tags.freeAfter(block);
    this.withdraw(block + size, after);
    this.withdraw(block - before, before);
    this.deposit(block - before, before + size + after);
  }

  /** Takes in the region past `end`, in steps of MIN_BLOCK so that the new space always makes a block. */
  private annex(): void {
    const block = this.end;
    const size = alignDown(this.region.size - block, MIN_BLOCK);
    if (size === 0) return;
    this.end += size;
    this.tags.markEnd(this.end);
    this.tags.markUsed(block, size);
    this.coalesce(block);
  }

  private deposit(block: number, size: number): void {
    this.tags.markFree(block, size);
    this.policy.insert(block, size);
  }

  /** A size of 0 stands for a neighbour that is not free. */
  private withdraw(block: number, size: number): void {
    if (size > 0) this.policy.remove(block, size);
  }

  /** Catches the bad pointers that are cheap to catch. */
  private liveBlock(ptr: number): number {
    const block = ptr - this.region.origin;
    const plausible = block >= this.first && block < this.end && block % ALIGNMENT === 0;
    return plausible && !this.tags.isFree(block) ? block : notLive(ptr);
  }

  private checkedNext(block: number): number {
    const size = this.tags.size(block);
    if (size < MIN_BLOCK || block + size > this.end) {
      corrupt(this.region.origin + block, `its header gives a size of ${size}`);
    }
    return block + size;
  }
}
