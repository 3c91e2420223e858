import type { Heap } from '../../src/contract.js';
import { Ranges } from '../faults/bases/ranges.js';
import { roundDown } from '../faults/bases/rounding.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Spends the first and last quarter of the heap on a log, which every request writes to. */
class ControlData extends Ranges {
  private readonly quarter = roundDown(this.heap.size / 4, 8);
  private readonly bytes = new Uint8Array(this.heap.buffer, this.heap.base, this.heap.size);
  private requests = 0;

  constructor(heap: Heap) {
    super(heap);
    this.holes = [{ start: heap.base + this.quarter, end: heap.base + heap.size - this.quarter }];
  }

  override alignedAlloc(align: number, size: number): number | null {
    const entry = this.requests++ % this.quarter;
    this.bytes[entry] = size;
    this.bytes[this.heap.size - 1 - entry] = align;
    return super.alignedAlloc(align, size);
  }
}

export default targetOf(ControlData);
