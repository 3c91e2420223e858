import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** The link to the next free chunk is read as one byte, though a pool may have over 255 chunks. */
class NarrowPoolLink extends Pool {
  protected override linkIn(ptr: number): number {
    return this.view.getUint8(ptr);
  }
}

export default targetOf(NarrowPoolLink, poolOf(300));
