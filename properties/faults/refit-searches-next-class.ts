import { type Hole, Ranges } from './bases/ranges.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** The search rounds a request up to its class but the block is cut to measure, so its hole is too small for a repeat. */
class RefitSearchesNextClass extends Ranges {
  protected override fits(hole: Hole, length: number, align: number): boolean {
    return super.fits(hole, length < 256 ? length : roundUp(length, 128), align);
  }
}

export default targetOf(RefitSearchesNextClass, { refits: true });
