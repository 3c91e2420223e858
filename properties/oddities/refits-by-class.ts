import { Ranges } from '../faults/bases/ranges.js';
import { roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Passes over holes that would hold a request but not its class. Blocks fill their class, so a repeat always fits. */
class RefitsByClass extends Ranges {
  protected override lengthFor(size: number): number {
    return size < 256 ? super.lengthFor(size) : roundUp(size, 128);
  }
}

export default targetOf(RefitsByClass, { refits: true });
