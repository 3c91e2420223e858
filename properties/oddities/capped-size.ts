import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Refuses blocks above 1,000 bytes without declaring so, and refuses with 0 in place of null. */
class CappedSize extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    return size > 1000 ? 0 : (super.alignedAlloc(align, size) ?? 0);
  }
}

export default targetOf(CappedSize);
