import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Gives null for an empty request. */
class RefusesZero extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    return size === 0 ? null : super.alignedAlloc(align, size);
  }
}

export default targetOf(RefusesZero);
