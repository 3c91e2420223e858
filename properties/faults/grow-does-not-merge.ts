import { TagList, TIGHT_FIT } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The memory that `grow` adds is not merged with a free block before it. */
class GrowDoesNotMerge extends TagList {
  protected override recycleGrowth(block: number): void {
    this.setBlock(block, this.sizeOf(block), false);
    this.link(block);
  }
}

export default targetOf(GrowDoesNotMerge, TIGHT_FIT);
