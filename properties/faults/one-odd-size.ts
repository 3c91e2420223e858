import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** A fast path for one common record, 2,743 bytes long, has its length rounded down. */
class OneOddSize extends Ranges {
  protected override lengthFor(size: number): number {
    return size === 2743 ? 2736 : super.lengthFor(size);
  }
}

export default targetOf(OneOddSize);
