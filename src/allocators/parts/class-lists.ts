import { floorLog2, lowestBit } from './arithmetic.js';
import { Lists, NONE } from './lists.js';
import type { Region } from './region.js';
import { corrupt } from './region-allocator.js';

export const NO_CLASS = -1;

/**
 * One free list for each size class, and two levels of bitmaps that find a non-empty one in constant time.
 * The classes fill a table row by row. All of it lies in the region's control words.
 *
 *     summary   rows       heads
 *        0      0 0 0 0    -  -  -  -       A row's bit is set exactly when that list has a block,
 *        1      0 1 0 1    -  *  -  *       and a summary bit exactly when that row is not 0.
 */
export class ClassLists extends Lists {
  private readonly summary: Uint32Array;
  private readonly rows: Uint32Array;
  private readonly columnMask: number;

  /** A row holds 2^columnBits classes, 32 at most, and there are fewer than 32 rows. */
  constructor(
    region: Region,
    private readonly classes: number,
    private readonly columnBits: number,
  ) {
    super(region, region.reserve(classes));
    this.summary = region.reserve(1);
    // One row more than the classes need, so that a search may start just past the last class.
    this.rows = region.reserve((classes >> columnBits) + 1);
    this.columnMask = (1 << columnBits) - 1;
  }

  push(sizeClass: number, block: number): void {
    this.insertAfter(sizeClass, NONE, block);
    const row = sizeClass >> this.columnBits;
    this.rows[row] |= this.bitOf(sizeClass);
    this.summary[0] |= 1 << row;
  }

  override remove(sizeClass: number, block: number): void {
    super.remove(sizeClass, block);
    if (this.first(sizeClass) !== NONE) return;
    const row = sizeClass >> this.columnBits;
    this.rows[row] &= ~this.bitOf(sizeClass);
    if (this.rows[row] === 0) this.summary[0] &= ~(1 << row);
  }

  /** The lowest class from `sizeClass` up that has a block, or NO_CLASS. */
  lowestFrom(sizeClass: number): number {
    let row = sizeClass >> this.columnBits;
    let columns = this.rows[row] & -this.bitOf(sizeClass);
    if (columns === 0) {
      const laterRows = this.summary[0] & (-2 << row);
      if (laterRows === 0) return NO_CLASS;
      row = lowestBit(laterRows);
      columns = this.rows[row];
    }
    return (row << this.columnBits) + lowestBit(columns);
  }

  /** The highest class that has a block, or NO_CLASS. */
  highest(): number {
    if (this.summary[0] === 0) return NO_CLASS;
    const row = floorLog2(this.summary[0]);
    return (row << this.columnBits) + floorLog2(this.rows[row]);
  }

  override clear(): void {
    super.clear();
    this.rows.fill(0);
    this.summary[0] = 0;
  }

  override check(visit: (block: number, sizeClass: number) => void): number {
    let summary = 0;
    for (let row = 0; row < this.rows.length; row++) {
      let columns = 0;
      const end = Math.min((row + 1) << this.columnBits, this.classes);
      for (let sizeClass = row << this.columnBits; sizeClass < end; sizeClass++) {
        if (this.first(sizeClass) !== NONE) columns |= this.bitOf(sizeClass);
      }
      if (columns >>> 0 !== this.rows[row]) corrupt(this.region.origin, `the bitmap of row ${row} is wrong`);
      if (columns !== 0) summary |= 1 << row;
    }
    if (summary !== this.summary[0]) corrupt(this.region.origin, 'the bitmap of rows is wrong');
    return super.check(visit);
  }

  private bitOf(sizeClass: number): number {
    return 1 << (sizeClass & this.columnMask);
  }
}
