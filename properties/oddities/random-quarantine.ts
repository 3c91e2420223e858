import seedrandom from 'seedrandom';
import { type Hole, Ranges } from '../faults/bases/ranges.js';
import { roundDown, roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

const HELD_BLOCKS = 16;

/** Places blocks at random, and holds the last few freed ones back even when that means refusing a request. */
class RandomQuarantine extends Ranges {
  private readonly random = seedrandom.alea(`${this.heap.base}/${this.heap.size}`);
  private readonly held: number[] = [];

  override free(ptr: number): void {
    if (this.held.push(ptr) > HELD_BLOCKS) super.free(this.held.shift() as number);
  }

  protected override placeIn(hole: Hole, length: number, align: number): number {
    const step = Math.max(align, 8);
    const lowest = roundUp(hole.start, step);
    return lowest + roundDown(this.random() * (hole.end - length - lowest + 1), step);
  }
}

export default targetOf(RandomQuarantine, { reclaims: 'reused' });
