import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** Lengths are kept in 22 bits, so freeing a block of 4 MiB or more gives back too little. */
class NarrowLengthField extends Ranges {
  override free(ptr: number): void {
    this.lengths.set(ptr, this.usableSize(ptr) & 0x3fffff);
    super.free(ptr);
  }
}

export default targetOf(NarrowLengthField);
