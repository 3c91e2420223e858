import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Gives an empty request a unique pointer with no usable byte, and keeps a tag of its own there. */
class EmptyBlocks extends Ranges {
  private readonly bytes = new Uint8Array(this.heap.buffer);
  private readonly empty = new Set<number>();

  override malloc(size: number): number | null {
    const ptr = super.malloc(size);
    if (ptr !== null && size === 0) {
      this.empty.add(ptr);
      this.bytes.fill(0xe0, ptr, ptr + 8);
    }
    return ptr;
  }

  override free(ptr: number): void {
    if (this.empty.delete(ptr) && this.bytes[ptr] !== 0xe0) throw new Error('an empty block was written to');
    super.free(ptr);
  }

  override usableSize(ptr: number): number {
    return this.empty.has(ptr) ? 0 : super.usableSize(ptr);
  }
}

export default targetOf(EmptyBlocks);
