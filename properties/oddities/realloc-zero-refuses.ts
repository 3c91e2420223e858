import { TagList } from '../faults/bases/tag-list.js';
import { targetOf } from '../faults/bases/target-of.js';

/** `realloc(p, 0)` is refused, and the block stays. */
class ReallocZeroRefuses extends TagList {
  override realloc(ptr: number, newSize: number, oldSize: number): number | null {
    return newSize > 0 ? super.realloc(ptr, newSize, oldSize) : null;
  }
}

export default targetOf(ReallocZeroRefuses, { reallocZero: 'refuses' });
