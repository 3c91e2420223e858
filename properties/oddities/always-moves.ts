import { TagList } from '../faults/bases/tag-list.js';
import { targetOf } from '../faults/bases/target-of.js';

/** `realloc` always moves, even to shrink, drops any extra alignment, and wipes the old block. */
class AlwaysMoves extends TagList {
  override realloc(ptr: number, newSize: number, oldSize: number): number | null {
    return this.move(ptr, newSize, oldSize);
  }

  protected override copy(to: number, from: number, length: number): void {
    super.copy(to, from, length);
    this.clear(from, length);
  }
}

export default targetOf(AlwaysMoves);
