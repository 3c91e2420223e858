import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** Poisoning a freed block runs one byte past its end. */
class PoisonOvershoots extends Ranges {
  override free(ptr: number): void {
    new Uint8Array(this.heap.buffer).fill(0xdd, ptr, ptr + this.usableSize(ptr) + 1);
    super.free(ptr);
  }
}

export default targetOf(PoisonOvershoots);
