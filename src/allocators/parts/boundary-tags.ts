import { alignUp } from './arithmetic.js';
import { ALIGNMENT, type Region, WORD } from './region.js';

export const HEADER = WORD;
/** A free block needs a header, two links and a footer. */
export const MIN_BLOCK = 4 * WORD;

const FREE = 1;
const FOLLOWS_FREE = 2;

/** The size of the block that holds a request. */
export function blockSizeFor(request: number): number {
  return Math.max(alignUp(request + HEADER, ALIGNMENT), MIN_BLOCK);
}

/** A free block this large holds an aligned block of `size`, wherever it lies. */
export function paddedSize(size: number, align: number): number {
  return align <= ALIGNMENT ? size : size + align + MIN_BLOCK - ALIGNMENT;
}

/** The `guaranteedFit` of a policy that never misses a hole. A gap ends with the next block's header. */
export function exactFit(request: number, align: number): number {
  return paddedSize(blockSizeFor(request), align) + HEADER;
}

/**
 * Knuth's boundary tags. A block is named by the offset of its payload.
 *
 *                      block                                     block + size
 *     used   | header  | payload ...                   | header  |
 *     free   | header  | next | previous | ... | size  | header  |
 *
 *     header = size + FREE + FOLLOWS_FREE        (size is a multiple of 8 and counts the header)
 *
 * Only a free block has a footer. FOLLOWS_FREE tells the block after it that the footer is there.
 */
export class BoundaryTags {
  constructor(readonly region: Region) {}

  size(block: number): number {
    return (this.header(block) & -ALIGNMENT) >>> 0;
  }

  isFree(block: number): boolean {
    return (this.header(block) & FREE) !== 0;
  }

  followsFree(block: number): boolean {
    return (this.header(block) & FOLLOWS_FREE) !== 0;
  }

  /** The size of the block just before this one if it is free, else 0. */
  freeBefore(block: number): number {
    return this.followsFree(block) ? this.region.word(block - HEADER - WORD) : 0;
  }

  /** The size of the block just after this one if it is free, else 0. */
  freeAfter(block: number): number {
    const next = block + this.size(block);
    return this.isFree(next) ? this.size(next) : 0;
  }

  markUsed(block: number, size: number): void {
    this.setHeader(block, size + (this.header(block) & FOLLOWS_FREE));
    this.setHeader(block + size, this.header(block + size) & ~FOLLOWS_FREE);
  }

  /** The block before it must be in use. */
  markFree(block: number, size: number): void {
    this.setHeader(block, size + FREE);
    this.region.setWord(block + size - HEADER - WORD, size);
    this.setHeader(block + size, this.header(block + size) | FOLLOWS_FREE);
  }

  /** Writes the header of an empty block in use, which nothing merges with. */
  markEnd(block: number): void {
    this.setHeader(block, 0);
  }

  /** How far into a free block an aligned one can start: not at all, or enough to leave a block behind. */
  leadingGap(block: number, align: number): number {
    if (align <= ALIGNMENT || this.region.alignOffset(block, align) === block) return 0;
    return this.region.alignOffset(block + MIN_BLOCK, align) - block;
  }

  holds(block: number, size: number, align: number): boolean {
    return this.size(block) >= size + this.leadingGap(block, align);
  }

  private header(block: number): number {
    return this.region.word(block - HEADER);
  }

  private setHeader(block: number, value: number): void {
    this.region.setWord(block - HEADER, value);
  }
}
