import type { Op } from '../model/operation.js';
import type { Spool } from './traces/spool.js';

/** An operation, and where in its trace it came from. Both count from 1. */
export interface TracedOp extends Op {
  readonly call: number;
  /** The line on which the call ends. */
  readonly line: number;
}

/** A recording of a real program's calls. */
export interface Trace {
  readonly format: 'rep' | 'mtrace' | 'valgrind';
  /** Ids are dense, from 0. */
  readonly calls: Spool;
  /** The most bytes that the program held at once, and all that it was ever given, each with room for headers. */
  readonly peakBytes: number;
  readonly totalBytes: number;
  /** Frees of blocks allocated before the recording began. */
  readonly skippedFrees: number;
  /** How many processes wrote to it. */
  readonly processes: number;
}
