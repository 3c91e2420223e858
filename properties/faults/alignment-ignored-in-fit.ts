import { type Hole, Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** The fit test leaves out the padding that alignment will need. */
class AlignmentIgnoredInFit extends Ranges {
  protected override fits(hole: Hole, length: number): boolean {
    return hole.start + length <= hole.end;
  }
}

export default targetOf(AlignmentIgnoredInFit);
