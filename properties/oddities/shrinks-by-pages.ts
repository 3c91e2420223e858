import { Elastic } from '../faults/bases/elastic.js';
import { EXACT_FIT } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Gives up only a page or more, and wipes it first. */
class ShrinksByPages extends Elastic {
  override shrinkHeap(bytes: number): boolean {
    if (bytes < 4096 || !super.shrinkHeap(bytes)) return false;
    new Uint8Array(this.heap.buffer, this.end, bytes).fill(0);
    return true;
  }
}

export default targetOf(ShrinksByPages, EXACT_FIT);
