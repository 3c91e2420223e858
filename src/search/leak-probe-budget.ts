import type { Probes } from '../model/case-run.js';
import { LONGEST_CYCLE } from '../model/leaks/thresholds.js';
import type { Subject } from '../model/subject.js';
import type { Sequence } from './sequence.js';

/** The probes run while they have made less than this share of all calls. */
const SHARE = 0.2;
/** In calls. Even a run of one case probes for leaks, but against the clock the cheaper checks go first. */
const HEAD_START = { counted: 1000, timed: -400 };
/**
 * One long probe of a suspicious heap must not keep the next from running, so it is charged no more than this. The
 * limit doubles each time that it is reached, or a heap that always looks suspicious would get nothing but probes.
 */
const FIRST_CHARGE_LIMIT = 20_000;
/** Proof that a heap grows takes thousands of repeats, which only the shortest cases get through in time. */
const LONGEST_QUICK_CASE = 4;

/** Decides which cases end with the leak probes, since those make many calls. */
export class LeakProbeBudget {
  private allCalls = 0;
  private chargeLimit = FIRST_CHARGE_LIMIT;
  private readonly spent = { quick: 0, cycles: 0, ordinary: 0 };

  constructor(
    private readonly subject: Subject,
    private readonly isTimed: boolean,
  ) {}

  probesFor(sequence: Sequence): Probes {
    const { declarations, heapSource } = this.subject;
    // Small heaps are the quickest to fill, so they get the larger part of the share.
    const isSmall = sequence.heap.size <= 2 * declarations.minHeap || heapSource === 'growing';
    const allowance =
      (isSmall ? 1 : 0.9) * SHARE * this.allCalls + HEAD_START[this.isTimed ? 'timed' : 'counted'];
    if (sequence.isAboutLeaks || this.spent[this.accountOf(sequence)] <= allowance) return 'all';
    // Where no capacity is owed, nothing else sees a loss. The cycles alone are cheap, and get a share of their own.
    const needsCycles = declarations.reclaims === 'reused' && heapSource !== 'growing';
    return needsCycles && sequence.length <= LONGEST_CYCLE && this.spent.cycles <= allowance
      ? 'cycles'
      : 'capacity';
  }

  /** Notes a case that made `calls` in all, `ownCalls` of them before its epilogue. */
  charge(sequence: Sequence, probes: Probes, calls: number, ownCalls: number): void {
    this.allCalls += calls;
    if (probes === 'capacity') return;
    const account = probes === 'cycles' ? probes : this.accountOf(sequence);
    const probeCalls = Math.max(0, calls - 2 * ownCalls);
    this.spent[account] += Math.min(probeCalls, this.chargeLimit);
    if (probeCalls > this.chargeLimit) this.chargeLimit *= 2;
  }

  private accountOf({ length }: Sequence): keyof typeof this.spent {
    return this.subject.heapSource === 'growing' && length <= LONGEST_QUICK_CASE ? 'quick' : 'ordinary';
  }
}
