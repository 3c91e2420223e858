import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** A freed chunk replaces the free list in place of joining it. */
class PoolForgetsOlderFrees extends Pool {
  override free(ptr: number): void {
    this.firstFree = 0;
    super.free(ptr);
  }
}

export default targetOf(PoolForgetsOlderFrees, poolOf(300));
