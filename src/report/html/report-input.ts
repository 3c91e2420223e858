import type { Case } from '../../model/operation.js';
import type { Outcome } from '../../model/outcome.js';

export interface ReportInput {
  /** What the terminal's report is headed with. */
  readonly target: string;
  /** The target obtains its own memory, so the case's heap says nothing of it. */
  readonly ownsMemory?: boolean;
  readonly case: Case;
  /** Recorded with `'layouts'`. */
  readonly outcome: Outcome;
  readonly replayCommand?: string;
  /** What is known of the violation's cause. */
  readonly causes?: readonly string[];
  /** Shown under the verdict. */
  readonly notes?: readonly string[];
}
