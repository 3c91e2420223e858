import { Elastic } from '../faults/bases/elastic.js';
import { EXACT_FIT } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Takes regions only until its first request, and writes all over each one, even one that it declines. */
class RegionsBeforeUse extends Elastic {
  private isInUse = false;

  override alignedAlloc(align: number, size: number): number | null {
    this.isInUse = true;
    return super.alignedAlloc(align, size);
  }

  override addHeapRegion(base: number, size: number): boolean {
    new Uint8Array(this.heap.buffer, base, size).fill(0x5a);
    return !this.isInUse && super.addHeapRegion(base, size);
  }
}

export default targetOf(RegionsBeforeUse, EXACT_FIT);
