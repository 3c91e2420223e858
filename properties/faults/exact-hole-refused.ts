import { EXACT_FIT, type Hole, Ranges } from './bases/ranges.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** The fit test has `<` for `<=`, so a hole of exactly the right size is passed over. */
class ExactHoleRefused extends Ranges {
  protected override fits(hole: Hole, length: number, align: number): boolean {
    return roundUp(hole.start, align) + length < hole.end;
  }
}

export default targetOf(ExactHoleRefused, EXACT_FIT);
