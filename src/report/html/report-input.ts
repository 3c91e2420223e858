import type { Case } from '../../model/operation.js';
import type { Outcome } from '../../model/outcome.js';

export interface ReportInput {
  /** The target's name. */
  readonly target: string;
  readonly case: Case;
  /** Recorded with `'layouts'`. */
  readonly outcome: Outcome;
  readonly replayCommand?: string;
  /** Shown under the verdict. */
  readonly notes?: readonly string[];
}
