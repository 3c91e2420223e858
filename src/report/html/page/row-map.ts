import type { Range } from '../page-data.js';
import { clamp, firstIndex, mergeRanges } from './ranges.js';

/** Lays regions out as rows of equal length, like a hex dump, with one blank row between two regions. */
export class RowMap {
  readonly rowCount: number;
  private readonly bands: (Range & { readonly firstRow: number })[] = [];

  constructor(
    regions: readonly Range[],
    readonly bytesPerRow: number,
  ) {
    const wholeRows = regions.map(({ start, end }) => ({
      start: Math.floor(start / bytesPerRow) * bytesPerRow,
      end: Math.ceil(end / bytesPerRow) * bytesPerRow,
    }));
    let firstRow = 0;
    for (const band of mergeRanges(wholeRows, bytesPerRow)) {
      this.bands.push({ ...band, firstRow });
      firstRow += (band.end - band.start) / bytesPerRow + 1;
    }
    this.rowCount = firstRow - 1;
  }

  /** The row of an address, or the nearest row if the address is not shown. */
  rowOf(address: number): number {
    const band = this.bands[firstIndex(this.bands, ({ end }) => end > address)];
    if (!band) return this.rowCount - 1;
    return band.firstRow + Math.floor((clamp(address, band.start, band.end) - band.start) / this.bytesPerRow);
  }

  /** The first address of a row; undefined for a blank one. */
  addressOf(row: number): number | undefined {
    const band = this.bands[firstIndex(this.bands, ({ firstRow }) => firstRow > row) - 1];
    if (!band) return undefined;
    const address = band.start + (row - band.firstRow) * this.bytesPerRow;
    return address < band.end ? address : undefined;
  }
}
