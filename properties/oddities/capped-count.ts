import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Serves at most 37 blocks at a time. */
class CappedCount extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    return this.lengths.size < 37 ? super.alignedAlloc(align, size) : null;
  }
}

export default targetOf(CappedCount);
