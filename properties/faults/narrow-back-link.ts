import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The size of the block before is kept in 16 bits, in units of 8 bytes. */
class NarrowBackLink extends TagList {
  protected override setSizeBefore(block: number, size: number): void {
    super.setSizeBefore(block, size % 2 ** 19);
  }
}

export default targetOf(NarrowBackLink);
