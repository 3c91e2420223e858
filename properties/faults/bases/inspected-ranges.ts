import type { Stats, WalkedBlock } from '../../../src/contract.js';
import { Ranges } from './ranges.js';

/** {@link Ranges} with `stats`, `walk` and `check`. */
export class InspectedRanges extends Ranges {
  protected liveBlocks = 0;
  protected usedBytes = 0;

  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null) this.count(1, this.usableSize(ptr));
    return ptr;
  }

  override free(ptr: number): void {
    this.count(-1, -this.usableSize(ptr));
    super.free(ptr);
  }

  stats(): Stats {
    const { liveBlocks, usedBytes } = this;
    return { liveBlocks, usedBytes, freeBytes: this.heap.size - usedBytes, largestFree: this.largestFree() };
  }

  walk(): WalkedBlock[] {
    const blocks = this.holes.map(({ start, end }) => ({ offset: start, size: end - start, free: true }));
    for (const [offset, size] of this.lengths) blocks.push({ offset, size, free: false });
    return blocks;
  }

  check(): void {
    let previousEnd = -1;
    for (const { start, end } of this.holes) {
      if (start <= previousEnd || end <= start) throw new Error('a hole is empty, unmerged or out of order');
      previousEnd = end;
    }
  }

  protected count(blocks: number, bytes: number): void {
    this.liveBlocks += blocks;
    this.usedBytes += bytes;
  }

  protected largestFree(): number {
    return this.holes.reduce((largest, { start, end }) => Math.max(largest, end - start), 0);
  }
}
