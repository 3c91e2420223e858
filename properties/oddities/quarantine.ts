import { Deferred } from '../faults/bases/deferred.js';
import { EXACT_FIT } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Reuses no block until memory runs short. */
class Quarantine extends Deferred {
  protected override queueLimit(): number {
    return Number.POSITIVE_INFINITY;
  }
}

export default targetOf(Quarantine, EXACT_FIT);
