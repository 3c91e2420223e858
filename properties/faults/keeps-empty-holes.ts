import { InspectedRanges } from './bases/inspected-ranges.js';
import type { Hole } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** An exact fit leaves an empty hole on the list, which only its own `check` minds. */
class KeepsEmptyHoles extends InspectedRanges {
  protected override remainders(hole: Hole, start: number, end: number): Hole[] {
    const sides = super.remainders(hole, start, end);
    return sides.length > 0 ? sides : [{ start: end, end }];
  }
}

export default targetOf(KeepsEmptyHoles);
