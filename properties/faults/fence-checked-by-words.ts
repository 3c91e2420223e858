import { DETECTS_MISUSE, Guarded } from './bases/guarded.js';
import { roundUp } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** Fences are checked from the next word boundary, so an overrun into the padding goes unseen. */
class FenceCheckedByWords extends Guarded {
  protected override checkFence(start: number, end: number): void {
    super.checkFence(roundUp(start, 4), end);
  }
}

export default targetOf(FenceCheckedByWords, DETECTS_MISUSE);
