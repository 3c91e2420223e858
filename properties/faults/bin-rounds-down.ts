import { BinnedList } from './bases/binned-list.js';
import { targetOf } from './bases/target-of.js';

/** A request takes the first block of its own bin, which may be smaller than it. */
class BinRoundsDown extends BinnedList {
  protected override firstBinFor(need: number): number {
    return this.binOf(need);
  }
}

export default targetOf(BinRoundsDown);
