import { targetOf } from '../faults/bases/target-of.js';
import { HEADER, NoSplit } from './no-split.js';

/** Never splits or merges, but gives a freed block at the top back to the unused part, to be cut up anew. */
class NoSplitTrimming extends NoSplit {
  override free(ptr: number): void {
    if (ptr + this.lengthOf(ptr) === this.top) this.top = ptr - HEADER;
    else super.free(ptr);
  }
}

export default targetOf(NoSplitTrimming, { reclaims: 'reused' });
