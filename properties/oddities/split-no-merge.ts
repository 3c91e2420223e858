import { targetOf } from '../faults/bases/target-of.js';
import { HEADER, NoSplit } from './no-split.js';

/** Splits and never merges, so mixed sizes grind the heap into ever smaller blocks. All of them stay in use. */
class SplitNoMerge extends NoSplit {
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
