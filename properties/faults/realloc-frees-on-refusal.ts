import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `realloc` frees the old block even when it finds no new one. */
class ReallocFreesOnRefusal extends TagList {
  protected override move(ptr: number, newSize: number, oldSize: number): number | null {
    const moved = super.move(ptr, newSize, oldSize);
    if (moved === null) this.free(ptr);
    return moved;
  }
}

export default targetOf(ReallocFreesOnRefusal);
