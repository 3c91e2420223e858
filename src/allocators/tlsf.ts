import { alignUp, floorLog2 } from './parts/arithmetic.js';
import { type BoundaryTags, blockSizeFor, HEADER, paddedSize } from './parts/boundary-tags.js';
import { NO_CLASS } from './parts/class-lists.js';
import { SizeClassPolicy } from './parts/fit-policy.js';
import { NONE } from './parts/lists.js';
import { ALIGNMENT } from './parts/region.js';
import { taggedTarget } from './parts/tagged-heap.js';

/** Eight columns keep the table under 1 KiB. Each bit more would halve the rounding and double the table. */
const COLUMN_BITS = 3;
const COLUMNS = 2 ** COLUMN_BITS;
/** Below this size, the classes are as fine as the alignment allows. */
const LINEAR_LIMIT = COLUMNS * ALIGNMENT;
const SIZE_LIMIT = 2 ** 32;

/** The base-2 logarithm of the distance between the classes around `size`. */
function stepBits(size: number): number {
  return floorLog2(Math.max(size, LINEAR_LIMIT)) - COLUMN_BITS;
}

function classOf(size: number): number {
  const bits = stepBits(size);
  return ((bits - stepBits(0)) << COLUMN_BITS) + (size >>> bits);
}

/** The least size of the first class all of whose blocks hold an aligned block of `size`. */
function sureSize(size: number, align: number): number {
  const padded = paddedSize(size, align);
  return padded < SIZE_LIMIT ? alignUp(padded, 1 << stepBits(padded)) : Number.POSITIVE_INFINITY;
}

class TwoLevelFit extends SizeClassPolicy {
  constructor(tags: BoundaryTags) {
    super(tags, classOf(SIZE_LIMIT - 1) + 1, COLUMN_BITS);
  }

  protected classOf(size: number): number {
    return classOf(size);
  }

  find(size: number, align: number): number {
    const sure = sureSize(size, align);
    const sizeClass = sure < SIZE_LIMIT ? this.lists.lowestFrom(classOf(sure)) : NO_CLASS;
    if (sizeClass !== NO_CLASS) return this.lists.first(sizeClass);
    // One more look keeps the time constant, and lets a single request take the whole heap.
    const block = this.topBlock();
    return block !== NONE && this.tags.holds(block, size, align) ? block : NONE;
  }

  largest(): number {
    const block = this.topBlock();
    return block === NONE ? 0 : this.tags.size(block);
  }

  private topBlock(): number {
    const top = this.lists.highest();
    return top === NO_CLASS ? NONE : this.lists.first(top);
  }
}

/**
 * Two-level segregated fit (Masmano, Ripoll, Crespo and Real, 2004) over boundary tags. The first level is
 * the power of two below a block's size; the second cuts that range into equal steps.
 *
 *     row 0      0    8   16   24   32   40   48   56
 *     row 1     64   72   80   88   96  104  112  120      Each entry is the least size
 *     row 2    128  144  160  176  192  208  224  240      of the blocks on one list.
 *     ...
 *
 * A request is rounded up to an entry, so the first block of any list from there on fits, and two bit scans
 * find that list. No list is searched: `malloc` and `free` take constant time. The price is that a hole less
 * than an eighth larger than the request may be passed over.
 */
export const tlsf = taggedTarget(
  'tlsf',
  TwoLevelFit,
  (request, align) => sureSize(blockSizeFor(request), align) + HEADER,
);
