import seedrandom from 'seedrandom';
import { EXACT_FIT, Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Starts its search at a random hole. */
class RandomHole extends Ranges {
  private readonly random = seedrandom.alea(`${this.heap.base}/${this.heap.size}`);

  protected override chooseHole(length: number, align: number): number {
    const first = Math.floor(this.random() * this.holes.length);
    for (let step = 0; step < this.holes.length; step++) {
      const index = (first + step) % this.holes.length;
      if (this.fits(this.holes[index], length, align)) return index;
    }
    return -1;
  }
}

export default targetOf(RandomHole, EXACT_FIT);
