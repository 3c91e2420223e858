import { roundUp } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';
import { HEADER, NoSplit } from './no-split.js';

/** Splits and never merges, so mixed sizes grind the heap into ever smaller blocks. All of them stay in use. */
class SplitNoMerge extends NoSplit {
  override realloc(ptr: number, newSize: number, oldSize: number): number | null {
    if (newSize > this.lengthOf(ptr)) return super.realloc(ptr, newSize, oldSize);
    return this.reuse(ptr, roundUp(newSize, 8));
  }

  protected override reuse(ptr: number, length: number): number {
    const spare = this.lengthOf(ptr) - length - HEADER;
    if (spare <= 0) return ptr;
    const rest = ptr + length + HEADER;
    this.lengths.set(ptr, length).set(rest, spare);
    this.free(rest);
    return ptr;
  }
}

export default targetOf(SplitNoMerge, { reclaims: 'reused' });
