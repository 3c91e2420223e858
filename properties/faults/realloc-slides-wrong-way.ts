import { HEADER, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/**
 * `realloc` slides a block down into a free neighbour, copying from the end, which is wrong when the two
 * places overlap.
 */
class ReallocSlidesWrongWay extends TagList {
  protected override move(ptr: number, newSize: number, oldSize: number): number | null {
    const block = ptr - HEADER;
    const before = this.freeBefore(block);
    const joined = before + this.sizeOf(block);
    if (joined < this.blockSizeFor(newSize)) return super.move(ptr, newSize, oldSize);
    this.unlink(block - before);
    this.setBlock(block - before, joined, true);
    for (let index = oldSize - 1; index >= 0; index--)
      this.bytes[ptr - before + index] = this.bytes[ptr + index];
    return ptr - before;
  }
}

export default targetOf(ReallocSlidesWrongWay);
