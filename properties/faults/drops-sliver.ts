import { type Hole, Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** A remainder too small to be worth listing is forgotten, not added to the block. */
class DropsSliver extends Ranges {
  protected override remainders(hole: Hole, start: number, end: number): Hole[] {
    return super
      .remainders(hole, start, end)
      .filter((side) => side.end === start || side.end - side.start > 8);
  }
}

export default targetOf(DropsSliver);
