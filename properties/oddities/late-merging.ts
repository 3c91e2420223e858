import { EXACT_FIT, Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Merges holes only when a request would otherwise be refused. */
class LateMerging extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null) return ptr;
    for (const { start, end } of this.holes.splice(0)) super.addHole(start, end);
    return super.alignedAlloc(align, size);
  }

  protected override addHole(start: number, end: number): void {
    this.holes.splice(this.indexAfter(start), 0, { start, end });
  }
}

export default targetOf(LateMerging, EXACT_FIT);
