import { targetOf } from '../faults/bases/target-of.js';
import { NoSplit } from './no-split.js';

/** A request takes the smallest free block that is large enough, all of it. */
class NoSplitBestFit extends NoSplit {
  protected override choose(length: number): number {
    let [best, bestLength] = [-1, Number.POSITIVE_INFINITY];
    for (let index = this.freed.length - 1; index >= 0 && bestLength > length; index--) {
      const candidate = this.lengthOf(this.freed[index]);
      if (candidate >= length && candidate < bestLength) [best, bestLength] = [index, candidate];
    }
    return best;
  }
}

export default targetOf(NoSplitBestFit, { reclaims: 'reused' });
