import type { Subject } from '../model/subject.js';
import type { Sequence } from './sequences.js';

/** The probes run while they have made less than this share of all calls. */
const SHARE = 0.2;
/** In calls. Even a run of one case probes for leaks, but against the clock the cheaper checks go first. */
const HEAD_START = { counted: 1000, timed: -400 };
/** One long probe of a suspicious heap must not keep the next from running. */
const MOST_CALLS_CHARGED = 20_000;
/** Proof that a heap grows takes thousands of repeats, which only the shortest cases get through in time. */
const LONGEST_QUICK_CASE = 4;

/** Decides which cases end with the leak probes, since those make many calls. */
export class LeakProbeBudget {
  private allCalls = 0;
  private readonly spent = { quick: 0, ordinary: 0 };

  constructor(
    private readonly subject: Subject,
    private readonly isTimed: boolean,
  ) {}

  allows(sequence: Sequence): boolean {
    const { promises, heapSource } = this.subject;
    // Small heaps are the quickest to fill, so they get the larger part of the share.
    const isSmall = sequence.heap.size <= 2 * promises.minHeap || heapSource === 'growing';
    const allowance =
      (isSmall ? 1 : 0.9) * SHARE * this.allCalls + HEAD_START[this.isTimed ? 'timed' : 'counted'];
    return sequence.isAboutLeaks || this.spent[this.accountOf(sequence)] <= allowance;
  }

  /** Notes a case that made `calls` in all. `ownCalls` is given if the probes ran. */
  charge(sequence: Sequence, calls: number, ownCalls: number | undefined): void {
    this.allCalls += calls;
    if (ownCalls === undefined) return;
    this.spent[this.accountOf(sequence)] += Math.min(Math.max(0, calls - 2 * ownCalls), MOST_CALLS_CHARGED);
  }

  private accountOf({ length }: Sequence): keyof typeof this.spent {
    return this.subject.heapSource === 'growing' && length <= LONGEST_QUICK_CASE ? 'quick' : 'ordinary';
  }
}
