import { InspectedRanges } from './bases/inspected-ranges.js';
import { targetOf } from './bases/target-of.js';

/** `liveBlocks` goes up for a refused request too. */
class StatsCountsRefusals extends InspectedRanges {
  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr === null) this.count(1, 0);
    return ptr;
  }
}

export default targetOf(StatsCountsRefusals);
