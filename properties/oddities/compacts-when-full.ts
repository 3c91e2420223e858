import { EXACT_FIT } from '../faults/bases/ranges.js';
import { Sliding } from '../faults/bases/sliding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Moves blocks unasked, in any request that it would otherwise refuse. */
class CompactsWhenFull extends Sliding {
  override alignedAlloc(align: number, size: number): number | null {
    if (this.chooseHole(this.lengthFor(size), align) < 0) this.compactHeap();
    return super.alignedAlloc(align, size);
  }
}

export default targetOf(CompactsWhenFull, { ...EXACT_FIT, refits: true });
