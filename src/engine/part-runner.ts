import { LongCase } from '../model/long-case.js';
import type { HeapSpec } from '../model/operation.js';
import type { Outcome } from '../model/outcome.js';
import type { Subject } from '../model/subject.js';
import type { Part, PartOutcome } from './engine.js';
import { describeDuration, finishesWithin, firstLimit, type Watch } from './guard.js';
import { timeKeptWaiting } from './waiting.js';

/**
 * Being stopped costs a long case all its work. So it pauses by itself this often, and only one slow call can reach
 * the limit.
 */
const SLICE_MS = 100;
/** Reading the clock costs a fifth of a call. */
const CALLS_PER_LOOK = 8;

/** Runs the parts of one long case in this process, each call under the timeout. */
export class PartRunner {
  private readonly long: LongCase;
  /** Of the operation under way, in its part. */
  private index = 0;

  constructor(subject: Subject, heap: HeapSpec) {
    this.long = new LongCase(subject, heap);
  }

  /** `announce` hears each operation's index before it is carried out. */
  run(
    { ops, isFirst, isLast, patience }: Part,
    watch: Watch,
    announce: (index: number) => void,
  ): PartOutcome {
    const { long } = this;
    const within = (calls: number, task: () => void): PartOutcome | undefined =>
      this.guarded(patience * (firstLimit(watch, calls) + SLICE_MS), task, watch);
    const slice = (): void => {
      for (const end = performance.now() + SLICE_MS; this.index < ops.length; ) {
        announce(this.index);
        long.apply(ops[this.index]);
        if (++this.index % CALLS_PER_LOOK === 0 && performance.now() > end) return;
      }
    };
    this.index = 0;
    let ending = isFirst ? within(0, () => long.begin()) : undefined;
    while (!ending && this.index < ops.length) ending = within(0, slice);
    if (ending) return ending;
    long.forgetOldCalls();
    if (!isLast) return { type: 'passed', tally: long.tallySoFar(), liveBlocks: long.liveBlocks };
    announce(ops.length);
    return within(long.liveBlocks, () => long.finish()) ?? this.ended(long.run.outcome(undefined));
  }

  /** Gives undefined if the case goes on. */
  private guarded(limit: number, task: () => void, watch: Watch): PartOutcome | undefined {
    const { run } = this.long;
    const waitedBefore = timeKeptWaiting();
    try {
      if (finishesWithin(limit, task, watch.backstop)) return undefined;
    } catch (error) {
      return this.ended(run.outcome(run.judge(error)));
    }
    const allowed = watch.driverStopsCalls ? firstLimit(watch, 0) : watch.timeout;
    if (run.stuckFor() - (timeKeptWaiting() - waitedBefore) < allowed) return { type: 'slow' };
    return this.ended(run.interrupted(`it did not return within ${describeDuration(watch.timeout)}`));
  }

  private ended(outcome: Outcome): PartOutcome {
    const { violation } = outcome;
    const tally = this.long.whole(outcome);
    return violation
      ? { type: 'failed', tally, violation, index: this.index }
      : { type: 'passed', tally, liveBlocks: 0 };
  }
}
