import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Writes over blocks as it hands them out and takes them back, and over the edges of its holes. */
class Scribbler extends Ranges {
  private readonly bytes = new Uint8Array(this.heap.buffer);

  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null) this.scribble(ptr, ptr + this.usableSize(ptr));
    for (const { start, end } of this.holes.slice(0, 4)) this.scribble(start, end);
    return ptr;
  }

  override free(ptr: number): void {
    this.scribble(ptr, ptr + this.usableSize(ptr));
    super.free(ptr);
  }

  private scribble(start: number, end: number): void {
    this.bytes.fill(start & 0xff, start, Math.min(start + 256, end));
    this.bytes.fill(0, Math.max(start, end - 256), end);
  }
}

export default targetOf(Scribbler);
