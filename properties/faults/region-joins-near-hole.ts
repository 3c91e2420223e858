import { Elastic } from './bases/elastic.js';
import { roundDown } from './bases/rounding.js';
import { targetOf } from './bases/target-of.js';

/** A region that starts on the page where a hole ends is taken to continue that hole. */
class RegionJoinsNearHole extends Elastic {
  override addHeapRegion(base: number, size: number): boolean {
    const below = this.holes[this.indexAfter(base) - 1];
    if (!below || roundDown(base, 4096) > below.end) return super.addHeapRegion(base, size);
    below.end = base + size;
    return true;
  }
}

export default targetOf(RegionJoinsNearHole);
