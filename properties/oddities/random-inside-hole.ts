import seedrandom from 'seedrandom';
import { EXACT_FIT, type Hole, Ranges } from '../faults/bases/ranges.js';
import { roundDown, roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Places each block anywhere inside its hole, so no two fills of the heap hold the same number. */
class RandomInsideHole extends Ranges {
  private readonly random = seedrandom.alea(`${this.heap.base}/${this.heap.size}`);

  protected override placeIn(hole: Hole, length: number, align: number): number {
    const step = Math.max(align, 8);
    const lowest = roundUp(hole.start, step);
    return lowest + roundDown(this.random() * (hole.end - length - lowest + 1), step);
  }
}

export default targetOf(RandomInsideHole, EXACT_FIT);
