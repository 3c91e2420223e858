import { InspectedRanges } from './bases/inspected-ranges.js';
import { targetOf } from './bases/target-of.js';

/** `largestFree` is the sum of the holes, not the largest. */
class StatsLargestIsTotal extends InspectedRanges {
  protected override largestFree(): number {
    return this.heap.size - this.usedBytes;
  }
}

export default targetOf(StatsLargestIsTotal);
