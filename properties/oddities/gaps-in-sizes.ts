import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Serves small sizes and whole pages but nothing between, so a refusal says nothing of larger sizes. */
class GapsInSizes extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    return size <= 512 || size % 4096 === 0 ? super.alignedAlloc(align, size) : null;
  }
}

export default targetOf(GapsInSizes);
