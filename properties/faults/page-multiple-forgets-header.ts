import { roundUp } from './bases/rounding.js';
import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/**
 * Large requests are rounded to pages before the header is added, which only matters just below a multiple
 * of a page.
 */
class PageMultipleForgetsHeader extends TagList {
  protected override blockSizeFor(size: number): number {
    return size > 40_000 ? roundUp(size, 4096) : super.blockSizeFor(size);
  }
}

export default targetOf(PageMultipleForgetsHeader);
