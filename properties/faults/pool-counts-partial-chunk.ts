import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** The number of chunks is rounded up, so the last one sticks out of the heap. */
class PoolCountsPartialChunk extends Pool {
  protected override capacity(): number {
    return Math.ceil(this.heap.size / this.chunkSize());
  }
}

export default targetOf(PoolCountsPartialChunk, poolOf(300));
