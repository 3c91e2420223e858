import { EXACT_FIT, Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** The search looks at four holes at most, though any gap is promised to serve. */
class SearchGivesUp extends Ranges {
  protected override chooseHole(length: number, align: number): number {
    return this.holes.slice(0, 4).findIndex((hole) => this.fits(hole, length, align));
  }
}

export default targetOf(SearchGivesUp, EXACT_FIT);
