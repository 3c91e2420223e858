import { Pool, poolOf } from './bases/pool.js';
import { targetOf } from './bases/target-of.js';

/** A chunk whose 8-bit generation wraps is taken for one that is already free, and is lost. */
class GenerationRetiresChunk extends Pool {
  private readonly generations = new Uint8Array(this.capacity());

  override free(ptr: number): void {
    const chunk = (ptr - this.heap.base) / this.chunkSize();
    this.generations[chunk]++;
    if (this.generations[chunk] !== 0) super.free(ptr);
  }
}

export default targetOf(GenerationRetiresChunk, poolOf(300));
