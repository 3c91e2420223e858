import { roundUp } from './bases/rounding.js';
import { HEADER, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The end of the heap is rounded up, not down, so the last header lies partly outside. */
class OddEndRoundedUp extends TagList {
  protected override sentinelAt(limit: number): number {
    return roundUp(limit, 8) - HEADER;
  }
}

export default targetOf(OddEndRoundedUp, { heap: { granularity: 1 } });
