import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** The heap starts afresh when its count of live blocks, 12 bits wide, comes down to 0. */
class NarrowLiveCounter extends Ranges {
  override free(ptr: number): void {
    super.free(ptr);
    if ((this.lengths.size & 0xfff) === 0)
      this.holes = [{ start: this.heap.base, end: this.heap.base + this.heap.size }];
  }
}

export default targetOf(NarrowLiveCounter);
