import { HEADER, MIN_BLOCK, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The unsigned `size - need - header` underflows when a hole fits exactly, so it is split anyway. */
class SplitTestUnderflows extends TagList {
  protected override canSplit(size: number, need: number): boolean {
    return (size - need - HEADER) >>> 0 >= MIN_BLOCK - HEADER;
  }
}

export default targetOf(SplitTestUnderflows);
