import { HEADER, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `usableSize` forgets to take off the header, so the caller may write over the next one. */
class UsableSizeCountsHeader extends TagList {
  override usableSize(ptr: number): number {
    return this.sizeOf(ptr - HEADER);
  }
}

export default targetOf(UsableSizeCountsHeader);
