import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** `free` gives back the size that the caller names, not the rounded length. */
class SizedFreeUnrounded extends Ranges {
  override free(ptr: number, size: number): void {
    this.addHole(ptr, ptr + Math.max(size, 8));
    this.lengths.delete(ptr);
  }
}

export default targetOf(SizedFreeUnrounded);
