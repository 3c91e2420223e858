import { floorLog2 } from './parts/arithmetic.js';
import { type BoundaryTags, exactFit, paddedSize } from './parts/boundary-tags.js';
import { NO_CLASS } from './parts/class-lists.js';
import { firstHolding, largestFrom, SizeClassPolicy } from './parts/fit-policy.js';
import { NONE } from './parts/lists.js';
import { ALIGNMENT } from './parts/region.js';
import { taggedTarget } from './parts/tagged-heap.js';

const SMALL_BITS = 8;
const SMALL_LIMIT = 2 ** SMALL_BITS;
const SMALL_CLASSES = SMALL_LIMIT / ALIGNMENT;
const CLASSES = SMALL_CLASSES + 32 - SMALL_BITS;
const COLUMN_BITS = 5;

/** How many blocks of a request's own class are tried before a larger class is. */
const QUICK_TRIES = 8;

class SegregatedFit extends SizeClassPolicy {
  constructor(tags: BoundaryTags) {
    super(tags, CLASSES, COLUMN_BITS);
  }

  protected classOf(size: number): number {
    if (size < SMALL_LIMIT) return size / ALIGNMENT;
    return SMALL_CLASSES + floorLog2(size) - SMALL_BITS;
  }

  find(size: number, align: number): number {
    const { tags, lists } = this;
    if (size > tags.region.size) return NONE;
    const ownClass = this.classOf(size);
    let block = lists.first(ownClass);
    for (let tries = 0; block !== NONE && tries < QUICK_TRIES; tries++, block = lists.next(block)) {
      if (tags.holds(block, size, align)) return block;
    }
    // Every block of a class above this one is large enough.
    const lastDoubtful = this.classOf(Math.min(paddedSize(size, align), tags.region.size));
    const larger = lists.lowestFrom(lastDoubtful + 1);
    if (larger !== NO_CLASS) return lists.first(larger);
    for (let sizeClass = ownClass; sizeClass <= lastDoubtful; sizeClass++) {
      block = firstHolding(tags, lists, lists.first(sizeClass), size, align);
      if (block !== NONE) return block;
    }
    return NONE;
  }

  largest(): number {
    const top = this.lists.highest();
    return top === NO_CLASS ? 0 : largestFrom(this.tags, this.lists, this.lists.first(top));
  }
}

/**
 * Segregated fit over boundary tags: every free block is on the list of its size class.
 *
 *     class   16  24  32  ...  248 | 256..511  512..1023  ...  2^31..
 *             one size each        | a power of two each
 *
 * Calls take constant time while a larger class has a block. Only when none has does `malloc` search a whole
 * list, so that it never refuses a request that fits.
 */
export const segregated = taggedTarget('segregated', SegregatedFit, exactFit);
