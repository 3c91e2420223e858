import seedrandom from 'seedrandom';
import { type Hole, Ranges } from '../faults/bases/ranges.js';
import { roundDown, roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

const random = seedrandom.alea('placement');

/** Draws its placements from one stream for all instances, so no case ever runs the same way twice. */
class RandomAcrossInstances extends Ranges {
  protected override placeIn(hole: Hole, length: number, align: number): number {
    const step = Math.max(align, 8);
    const lowest = roundUp(hole.start, step);
    return lowest + roundDown(random() * (hole.end - length - lowest + 1), step);
  }
}

export default targetOf(RandomAcrossInstances, { reclaims: 'reused' });
