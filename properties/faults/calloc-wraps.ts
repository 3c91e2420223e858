import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `calloc` checks each factor, but multiplies in 32 bits. */
class CallocWraps extends TagList {
  override calloc(count: number, size: number): number | null {
    return count < 2 ** 32 && size < 2 ** 32 ? super.calloc(1, Math.imul(count, size) >>> 0) : null;
  }
}

export default targetOf(CallocWraps);
