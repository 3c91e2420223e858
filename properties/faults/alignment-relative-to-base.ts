import { Buddy } from './bases/buddy.js';
import { targetOf } from './bases/target-of.js';

/** Buddies are aligned to their size from the base of the heap, which itself may not be. */
class AlignmentRelativeToBase extends Buddy {
  alignedAlloc(align: number, size: number): number | null {
    return this.malloc(Math.max(align, size));
  }
}

export default targetOf(AlignmentRelativeToBase);
