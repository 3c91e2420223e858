import { InspectedRanges } from './bases/inspected-ranges.js';
import { targetOf } from './bases/target-of.js';

/** `usedBytes` goes up by the rounded length, but down by the requested size. */
class StatsUsedBytesDrift extends InspectedRanges {
  override free(ptr: number, size = 0): void {
    this.usedBytes += this.usableSize(ptr) - size;
    super.free(ptr);
  }
}

export default targetOf(StatsUsedBytesDrift);
