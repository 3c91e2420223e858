import type { Case, HeapSpec, Op } from '../model/operation.js';
import type { Outcome, Tally } from '../model/outcome.js';
import type { RunOptions } from '../model/run-case.js';
import type { FileCoverage, ResolvedDeclarations, Subject } from '../model/subject.js';
import type { FailingCase, Violation } from '../model/violation.js';
import type { TimeSpent } from '../search/time-spent.js';

export const DEFAULT_TIMEOUT_MS = 5000;

/** A loaded target that survives whatever its code does: in this process, or in one of its own. */
export interface Engine {
  readonly info: TargetInfo;
  run(given: Case, options?: TrialOptions): Promise<Outcome>;
  /** Runs the next part of a case that is too long to hold. See long-run.ts. */
  runPart(part: Part): Promise<PartOutcome>;
  search(request: SearchRequest): Promise<Batch>;
  lineCoverage(): Promise<FileCoverage[]>;
  /** Says that `refresh` will soon be called, so that what it takes can be done meanwhile. */
  expectRefresh?(): void;
  /** Makes the next call meet the target freshly loaded, as far as this engine can. */
  refresh(): void;
  close(): void;
}

/** What is known of a target, as plain data. */
export interface TargetInfo
  extends Pick<
    Subject,
    | 'name'
    | 'prefix'
    | 'heapSource'
    | 'notes'
    | 'heapTakers'
    | 'mayDecline'
    | 'looksThreadSafe'
    | 'preempts'
    | 'build'
  > {
  readonly declarations: Omit<ResolvedDeclarations, 'guaranteedFit'>;
  readonly guaranteesFit: boolean;
  readonly hasFeedback: boolean;
  /** Its work can be measured without a clock. */
  readonly countsSteps: boolean;
}

export interface TrialOptions extends RunOptions {
  /** Replaces the engine's limit for one call, in milliseconds. */
  readonly timeout?: number;
  /** Replaces some of the target's promises, for this case alone. */
  readonly assuming?: Partial<TargetInfo['declarations']>;
}

export interface Part {
  readonly heap: HeapSpec;
  /** The first part begins a new case, and the last is followed by the epilogue. */
  readonly isFirst: boolean;
  readonly isLast: boolean;
  readonly ops: readonly Op[];
  /** Multiplies the time after which a run is looked at, to see whether a call is stuck. */
  readonly patience: number;
  /** Note each call before it is made, so that it is known if the process dies. */
  readonly isJournaled: boolean;
}

export type PartOutcome =
  /** The tally counts from the start of the case. */
  | { readonly type: 'passed'; readonly tally: Tally; readonly liveBlocks: number }
  /** `index` is that of the operation which failed, and past the last one for the epilogue. */
  | { readonly type: 'failed'; readonly tally: Tally; readonly violation: Violation; readonly index: number }
  /** The index is known only if the part was journaled. */
  | { readonly type: 'died'; readonly violation: Violation; readonly index?: number }
  /** It was stopped with no call stuck, and cannot go on from there. */
  | { readonly type: 'slow' };

export interface SearchRequest {
  /** Names the stream of cases; `from` and `count` number cases in it. */
  readonly stream: string;
  readonly from: number;
  readonly count: number;
  /** Stop after this long, cutting a long case short. Without it, the clock plays no part. */
  readonly milliseconds?: number;
  /** How many cases the stream, and the whole campaign, are to have. Default: no limit. */
  readonly planned?: { readonly cases: number; readonly campaignCases: number };
  /** Go on past a failing case. */
  readonly keepGoing: boolean;
  readonly timeout?: number;
  /** Useful cases to begin with; read when the stream is new to the engine. */
  readonly seeds: readonly Case[];
}

export interface Batch {
  /** How many cases were run. */
  readonly count: number;
  readonly tally: Tally;
  /** Each with its time from the start of the batch. */
  readonly finds: (FailingCase & { readonly afterMs: number })[];
  /** The cases that reached new code. */
  readonly useful: readonly Case[];
  readonly timeSpent: TimeSpent;
}

/** The target hung or died before it could be asked for anything. */
export class LoadFailure extends Error {
  constructor(readonly violation: Violation) {
    super(violation.message);
  }
}

/** The engine was closed while it was working. */
export class Interrupted extends Error {}
