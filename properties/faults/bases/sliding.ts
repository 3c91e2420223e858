import { Ranges } from './ranges.js';
import { roundUp } from './rounding.js';

/** Compacts by sliding every block towards the heap's start. */
export class Sliding extends Ranges {
  protected readonly bytes = new Uint8Array(this.heap.buffer);
  /** The alignment of each live block, by its pointer. */
  private readonly alignments = new Map<number, number>();

  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null) this.alignments.set(ptr, align);
    return ptr;
  }

  compactHeap(): void {
    const blocks = [...this.lengths].sort(([left], [right]) => left - right);
    const end = this.heap.base + this.heap.size;
    let top = this.heap.base;
    this.lengths.clear();
    this.holes = [];
    for (const [from, length] of blocks) {
      const align = this.alignments.get(from) ?? 1;
      const to = this.destination(top, align);
      if (to > top) this.holes.push({ start: top, end: to });
      if (to < from) this.move(from, to, length);
      this.lengths.set(to, length);
      this.alignments.set(to, align);
      top = to + length;
    }
    if (top < end) this.holes.push({ start: top, end });
  }

  protected destination(top: number, align: number): number {
    return roundUp(top, align);
  }

  protected move(from: number, to: number, length: number): void {
    this.bytes.copyWithin(to, from, from + length);
    this.heap.moved?.(from, to);
  }
}
