import { Buddy } from './bases/buddy.js';
import { targetOf } from './bases/target-of.js';

/** A buddy counts as free when any free block starts at its address, whatever its order. */
class BuddyMergesSplitBuddy extends Buddy {
  protected override takeBuddy(buddy: number, order: number): boolean {
    return this.freeByOrder.slice(0, order + 1).some((blocks) => blocks.delete(buddy));
  }
}

export default targetOf(BuddyMergesSplitBuddy);
