import { EXACT_FIT, Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

const ROWS = 16;

/** Refuses nothing that fits, until the rows of its table run out. */
class FullTable extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    return this.lengths.size < ROWS ? super.alignedAlloc(align, size) : null;
  }
}

export default targetOf(FullTable, { ...EXACT_FIT, maxBlocks: ROWS });
