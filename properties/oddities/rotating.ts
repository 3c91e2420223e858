import { EXACT_FIT, type Hole, Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/**
 * Carries on from its last block, even in the middle of a hole, so a second fill may hold one block fewer.
 */
class Rotating extends Ranges {
  private cursor = 0;

  protected override chooseHole(length: number, align: number): number {
    for (let index = Math.max(this.indexAfter(this.cursor) - 1, 0); index < this.holes.length; index++) {
      if (this.fits(this.fromCursor(this.holes[index]), length, align)) return index;
    }
    this.cursor = 0;
    return super.chooseHole(length, align);
  }

  protected override placeIn(hole: Hole, length: number, align: number): number {
    const ptr = super.placeIn(this.fromCursor(hole), length, align);
    this.cursor = ptr + length;
    return ptr;
  }

  private fromCursor({ start, end }: Hole): Hole {
    return { start: Math.max(start, this.cursor), end };
  }
}

export default targetOf(Rotating, EXACT_FIT);
