import { Buddy, MIN_ORDER } from './bases/buddy.js';
import { targetOf } from './bases/target-of.js';

/** Doubling with a 32-bit shift never reaches a size above 2^30. */
class ShiftNeverEnds extends Buddy {
  protected override orderFor(size: number): number {
    let order = MIN_ORDER;
    while (1 << order < size) order = (order + 1) % 32;
    return order;
  }
}

export default targetOf(ShiftNeverEnds);
