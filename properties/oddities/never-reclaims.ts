import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Never reuses anything, and says so. */
class NeverReclaims extends Ranges {
  protected override addHole(): void {}
}

export default targetOf(NeverReclaims, { reclaims: 'never' });
