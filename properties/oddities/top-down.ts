import { EXACT_FIT, type Hole, Ranges } from '../faults/bases/ranges.js';
import { roundDown } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Fills the heap from its end. */
class TopDown extends Ranges {
  protected override chooseHole(length: number, align: number): number {
    return this.holes.findLastIndex((hole) => this.fits(hole, length, align));
  }

  protected override placeIn(hole: Hole, length: number, align: number): number {
    return roundDown(hole.end - length, align);
  }
}

export default targetOf(TopDown, EXACT_FIT);
