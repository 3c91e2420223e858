import { HEADER, MIN_BLOCK, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** Block sizes are not rounded up, so the block after an odd one is misaligned. */
class NoRounding extends TagList {
  protected override blockSizeFor(size: number): number {
    return Math.max(MIN_BLOCK, size + HEADER);
  }
}

export default targetOf(NoRounding);
