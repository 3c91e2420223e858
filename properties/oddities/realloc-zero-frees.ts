import { TagList } from '../faults/bases/tag-list.js';
import { targetOf } from '../faults/bases/target-of.js';

/** `realloc(p, 0)` frees the block. */
class ReallocZeroFrees extends TagList {
  override realloc(ptr: number, newSize: number, oldSize: number): number | null {
    if (newSize > 0) return super.realloc(ptr, newSize, oldSize);
    this.free(ptr);
    return null;
  }
}

export default targetOf(ReallocZeroFrees, { reallocZero: 'frees' });
