import { roundDown } from './bases/rounding.js';
import { HEADER, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** It accepts any base, but puts the first block there without aligning it. */
class OddBaseNotAligned extends TagList {
  protected override firstBlockAt(base: number): number {
    return base;
  }

  protected override sentinelAt(limit: number): number {
    return this.start + roundDown(limit - this.start, 8) - HEADER;
  }
}

export default targetOf(OddBaseNotAligned, { heap: { granularity: 1 } });
