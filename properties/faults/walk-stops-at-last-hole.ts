import type { WalkedBlock } from '../../src/contract.js';
import { InspectedRanges } from './bases/inspected-ranges.js';
import { targetOf } from './bases/target-of.js';

/** `walk` stops at the last hole, and so misses the blocks after it when the heap ends in a live one. */
class WalkStopsAtLastHole extends InspectedRanges {
  override walk(): WalkedBlock[] {
    const last = this.holes.at(-1)?.start ?? 0;
    return super.walk().filter((block) => block.offset <= last);
  }
}

export default targetOf(WalkStopsAtLastHole);
