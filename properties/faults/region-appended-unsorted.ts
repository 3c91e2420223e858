import { Elastic } from './bases/elastic.js';
import { targetOf } from './bases/target-of.js';

/** A new region goes last among the holes, which are then out of order if it lies below the others. */
class RegionAppendedUnsorted extends Elastic {
  override addHeapRegion(base: number, size: number): boolean {
    this.holes.push({ start: base, end: base + size });
    return true;
  }
}

export default targetOf(RegionAppendedUnsorted);
