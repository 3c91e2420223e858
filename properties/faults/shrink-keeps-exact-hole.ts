import { Elastic } from './bases/elastic.js';
import type { Hole } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** A hole that is given up to its last byte stays listed. */
class ShrinkKeepsExactHole extends Elastic {
  protected override cut(hole: Hole, end: number): Hole[] {
    return hole.start === end ? [hole] : super.cut(hole, end);
  }
}

export default targetOf(ShrinkKeepsExactHole);
