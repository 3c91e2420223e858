import { HEADER, MIN_BLOCK, TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** Rounding with a bit mask cuts the size to 32 bits, so a huge request gets a tiny block. */
class SizeWraps extends TagList {
  protected override blockSizeFor(size: number): number {
    return Math.max(MIN_BLOCK, ((size + HEADER + 7) & ~7) >>> 0);
  }
}

export default targetOf(SizeWraps);
