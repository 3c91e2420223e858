import { DETECTS_MISUSE, Guarded } from './bases/guarded.js';
import { targetOf } from './bases/target-of.js';

/** A second `free` of a block returns quietly, though it is promised to throw. */
class DoubleFreeIgnored extends Guarded {
  private readonly everFreed = new Set<number>();

  override free(ptr: number): void {
    if (this.everFreed.has(ptr) && !this.sizes.has(ptr)) return;
    super.free(ptr);
    this.everFreed.add(ptr);
  }
}

export default targetOf(DoubleFreeIgnored, DETECTS_MISUSE);
