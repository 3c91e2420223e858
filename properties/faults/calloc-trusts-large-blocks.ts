import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `calloc` takes blocks from 128 KiB up to be fresh from the system, and so zero already. */
class CallocTrustsLargeBlocks extends TagList {
  protected override clear(ptr: number, length: number): void {
    if (length < 2 ** 17) super.clear(ptr, length);
  }
}

export default targetOf(CallocTrustsLargeBlocks);
