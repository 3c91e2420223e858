import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** A freed block merges with the neighbour above it, but not with the one below. */
class MergesForwardOnly extends TagList {
  protected override freeBefore(): number {
    return 0;
  }
}

export default targetOf(MergesForwardOnly);
