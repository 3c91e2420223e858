import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** `realloc` records a slightly smaller length without giving back the difference. */
class ReallocShrinkDropsTail extends Ranges {
  realloc(ptr: number, newSize: number): number | null {
    const length = this.lengthFor(newSize);
    const spare = this.usableSize(ptr) - length;
    if (spare < 0) return null;
    if (spare >= 32) this.addHole(ptr + length, ptr + length + spare);
    this.lengths.set(ptr, length);
    return ptr;
  }
}

export default targetOf(ReallocShrinkDropsTail);
