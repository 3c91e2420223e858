import type { Stats, WalkedBlock } from '../../src/contract.js';
import { InspectedRanges } from '../faults/bases/inspected-ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Walks backwards, leaves out its holes, overstates what is used and understates what it can serve. */
class ModestReports extends InspectedRanges {
  override stats(): Stats {
    return { usedBytes: 2 * this.usedBytes + 100, largestFree: Math.floor(this.largestFree() / 3) };
  }

  override walk(): WalkedBlock[] {
    return super
      .walk()
      .filter((block) => !block.free)
      .reverse();
  }
}

export default targetOf(ModestReports);
