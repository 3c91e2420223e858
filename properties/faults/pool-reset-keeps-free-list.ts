import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** `reset` rewinds the pool but keeps the list of freed chunks. */
class PoolResetKeepsFreeList extends Pool {
  override reset(): void {
    this.carved = 0;
  }
}

export default targetOf(PoolResetKeepsFreeList, poolOf(300));
