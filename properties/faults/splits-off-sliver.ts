import { HEADER, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** A remainder with room for a header but not for the links is split off. */
class SplitsOffSliver extends TagList {
  protected override canSplit(size: number, need: number): boolean {
    return size - need >= HEADER;
  }
}

export default targetOf(SplitsOffSliver);
