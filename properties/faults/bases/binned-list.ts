import { TagList } from './tag-list.js';

/**
 * Four bins for each power of two, as in TLSF. A request starts at the first bin whose every block is large
 * enough, so it may be refused although a block fits.
 */
export class BinnedList extends TagList {
  protected override binOf(size: number): number {
    const order = 31 - Math.clz32(size);
    return 4 * order + ((size >>> (order - 2)) & 3);
  }

  protected firstBinFor(need: number): number {
    return this.binOf(need - 1) + 1;
  }

  protected override findFit(need: number): number {
    if (need > this.limit) return 0;
    for (let bin = this.firstBinFor(need); bin < 128; bin++) {
      if (this.heads[bin] !== 0) return this.heads[bin];
    }
    return 0;
  }
}
