import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** Free neighbours are never merged. */
class NeverMerges extends TagList {
  protected override recycle(block: number): void {
    this.setBlock(block, this.sizeOf(block), false);
    this.link(block);
  }
}

export default targetOf(NeverMerges);
