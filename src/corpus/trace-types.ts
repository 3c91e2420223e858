import type { Op } from '../model/operation.js';

/** A recording of a real program's calls. */
export interface Trace {
  readonly format: 'rep' | 'mtrace' | 'valgrind';
  /** Ids are dense, from 0. */
  readonly ops: readonly Op[];
  /** The requests among `ops` that were refused when they were recorded. */
  readonly failed: ReadonlySet<Op>;
  /** Frees of blocks allocated before the recording began. */
  readonly skippedFrees: number;
}
