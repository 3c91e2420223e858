import { Ranges } from '../faults/bases/ranges.js';
import { roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Hands out whole pages only, and is never asked for less than 100 bytes. */
class WholePages extends Ranges {
  protected override lengthFor(size: number): number {
    if (size < 100) throw new RangeError(`asked for ${size} bytes`);
    return roundUp(size, 4096);
  }
}

export default targetOf(WholePages, { alignment: 4096, sizes: { min: 100 } });
