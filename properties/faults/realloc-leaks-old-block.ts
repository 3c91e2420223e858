import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** A moving `realloc` never frees the old block. */
class ReallocLeaksOldBlock extends TagList {
  protected override move(ptr: number, newSize: number, oldSize: number): number | null {
    const moved = this.malloc(newSize);
    if (moved !== null) this.copy(moved, ptr, oldSize);
    return moved;
  }
}

export default targetOf(ReallocLeaksOldBlock);
