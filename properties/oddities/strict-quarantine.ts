import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

const HELD_BLOCKS = 16;

/** Always holds the last few freed blocks back, even when that means refusing a request. */
class StrictQuarantine extends Ranges {
  private readonly held: number[] = [];

  override free(ptr: number): void {
    if (this.held.push(ptr) > HELD_BLOCKS) super.free(this.held.shift() as number);
  }
}

export default targetOf(StrictQuarantine, { reclaims: 'reused' });
