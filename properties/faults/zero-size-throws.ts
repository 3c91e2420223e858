import { Paged, SMALL_OBJECTS } from './bases/paged.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** Small classes are computed in place of looked up, and 0 rounds to a class that does not exist. */
class ZeroSizeThrows extends Paged {
  protected override classFor(size: number): number {
    return size <= 16 ? roundUp(size, 8) : super.classFor(size);
  }
}

export default targetOf(ZeroSizeThrows, SMALL_OBJECTS);
