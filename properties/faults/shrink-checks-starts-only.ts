import { Elastic } from './bases/elastic.js';
import { targetOf } from './bases/target-of.js';

/** Shrinking looks for blocks that start past the new end, and misses one that lies across it. */
class ShrinkChecksStartsOnly extends Elastic {
  protected override isFreeFrom(address: number): boolean {
    return ![...this.lengths.keys()].some((ptr) => ptr >= address && ptr < this.end);
  }
}

export default targetOf(ShrinkChecksStartsOnly);
