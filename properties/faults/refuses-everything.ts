import { type Hole, Ranges } from './bases/ranges.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** The fit test compares the end of the block with the start of the hole. */
class RefusesEverything extends Ranges {
  protected override fits(hole: Hole, length: number, align: number): boolean {
    return roundUp(hole.start, align) + length <= hole.start;
  }
}

export default targetOf(RefusesEverything);
