import { roundDown } from './bases/rounding.js';
import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `usableSize` rounds down to 16 bytes, though blocks are cut in steps of 8. */
class UsableSizeRoundsDown extends TagList {
  override usableSize(ptr: number): number {
    return roundDown(super.usableSize(ptr), 16);
  }
}

export default targetOf(UsableSizeRoundsDown);
