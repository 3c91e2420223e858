import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** Chunks are exactly as large as the objects, whose size is no multiple of the alignment. */
class PoolChunkBreaksAlignment extends Pool {
  protected override chunkSize(): number {
    return this.objectSize();
  }
}

export default targetOf(PoolChunkBreaksAlignment, poolOf(300));
