import { EXACT_FIT, Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

const ROWS = 16;

/** Its table has 16 rows and it promises as many blocks, but row 0 stands for "none" and is never used. */
class TableLosesARow extends Ranges {
  override alignedAlloc(align: number, size: number): number | null {
    const row = this.lengths.size + 1;
    return row < ROWS ? super.alignedAlloc(align, size) : null;
  }
}

export default targetOf(TableLosesARow, { ...EXACT_FIT, maxBlocks: ROWS });
