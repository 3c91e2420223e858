import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Takes a table from the heap at its first request, and keeps it for good. */
class LazyControlData extends Ranges {
  private table: number | null = null;

  override alignedAlloc(align: number, size: number): number | null {
    this.table ??= super.alignedAlloc(8, 1000);
    return super.alignedAlloc(align, size);
  }
}

export default targetOf(LazyControlData);
