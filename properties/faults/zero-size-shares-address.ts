import { Ranges } from './bases/ranges.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** An empty block takes no room, so the next block has the same address. */
class ZeroSizeSharesAddress extends Ranges {
  protected override lengthFor(size: number): number {
    return roundUp(size, 8);
  }
}

export default targetOf(ZeroSizeSharesAddress);
