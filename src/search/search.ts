import { heapWithRegions, MAX_SYSTEM_LIMIT } from '../model/arena.js';
import { type CallJournal, CaseRun } from '../model/case-run.js';
import { withinHeaps } from '../model/limits.js';
import type { Case } from '../model/operation.js';
import { type Outcome, totalCalls } from '../model/outcome.js';
import type { Session } from '../model/session.js';
import type { Subject } from '../model/subject.js';
import { Dictionary } from './dictionary.js';
import { FeedbackReader } from './feedback-reader.js';
import { GiantLadder, LEAST_GIANT } from './giant-blocks.js';
import { LARGE_HEAP } from './heaps.js';
import { LargeRequestBudget } from './large-request-budget.js';
import { LeakProbeBudget } from './leak-probe-budget.js';
import { Parent, Parents } from './parents.js';
import { RoughSystem } from './rough-system.js';
import { type Plan, slotOf, stepsForMarathon } from './schedule.js';
import type { Sequence } from './sequence.js';
import { type Bounds, Sequences } from './sequences.js';
import { PLAIN_CASE_EVERY, ThreadSequences } from './threads/thread-sequences.js';
import { LONGEST_PLAIN_CASE, TimeShares } from './time-shares.js';
import { addTimeSpent, noTimeSpent, type TimeSpent, timeSpentOn } from './time-spent.js';

const LONGEST_ORDINARY_CASE = 6000;
/** The comparisons at the start of some ordinary cases are read too, for those that depend on the heap's state. */
const READ_COMPARISONS_EVERY = 8;
/** Cases that feedback guides are long, so this many short ones come first, for the plain faults. */
const PLAIN_CASES = 32;
const REQUESTS_READ = 24;

/** Solving comparisons begins with a fifth of the ordinary cases, and gets fewer with each that reaches no new code. */
function solvingShare(fruitless: number): number {
  return Math.max(0.02, 0.4 / (2 + fruitless));
}

export interface Attempt {
  readonly journal?: CallJournal;
  readonly outOfTime?: () => boolean;
  /** Gives the run to whoever may have to interrupt it; its calls are then timed. */
  readonly starting?: (run: CaseRun) => void;
}

/**
 * One stream of cases for one target. Given the same target and seeds, case number i is always the same, unless the
 * plan is timed: then the clock decides how many of the costly cases are played.
 */
export class Search {
  private readonly parents = new Parents();
  private fresh: Case[] = [];
  private readonly seeds: readonly Case[];
  private readonly dictionary: Dictionary;
  /** Only an instance shows this, so it is known from the first case on. */
  private takesRegions = false;
  private readonly giants: GiantLadder | undefined;
  private readonly sequences: Sequences;
  private readonly threaded: ThreadSequences | undefined;
  private readonly system: RoughSystem;
  private readonly leakProbes: LeakProbeBudget;
  private readonly largeRequests: LargeRequestBudget | undefined;
  private readonly shares: TimeShares | undefined;
  /** What the shares made of the latest number, so that asking again gives the same case. */
  private admitted: { readonly index: number; readonly instead: number | undefined } | undefined;
  private fruitlessSolving = 0;
  private timeSpent = noTimeSpent();

  /** `seeds` are the useful cases of earlier campaigns; they take the first turns from `firstCase` on. */
  constructor(
    private readonly subject: Subject,
    readonly stream: string,
    seeds: readonly Case[],
    private readonly firstCase: number,
    private readonly plan: Plan,
  ) {
    this.sequences = new Sequences(subject.declarations, stream);
    this.threaded = subject.declarations.threads > 1 ? new ThreadSequences(subject, stream) : undefined;
    this.system = new RoughSystem(stream);
    this.dictionary = new Dictionary(subject.constants ?? []);
    this.leakProbes = new LeakProbeBudget(subject, plan.isTimed);
    this.largeRequests = subject.heapSource === 'growing' ? new LargeRequestBudget() : undefined;
    this.shares = plan.isTimed ? new TimeShares() : undefined;
    const { sizeBits, maxSize = Number.POSITIVE_INFINITY } = subject.declarations;
    const largestGiant = Math.min(MAX_SYSTEM_LIMIT, 2 ** (sizeBits - 1), maxSize);
    this.giants =
      subject.heapSource === 'growing' && largestGiant > LEAST_GIANT
        ? new GiantLadder(largestGiant)
        : undefined;
    this.seeds = seeds
      .filter(({ heap }) => withinHeaps(heap, subject.declarations))
      .map((seed) => ({ ...seed, heap: heapWithRegions(seed) }));
  }

  /** Case number `index`. A sequence can be played once; asking again gives it anew. */
  sequence(index: number): Sequence {
    const due = this.plainSequence(index);
    if (this.admitted?.index !== index)
      this.admitted = { index, instead: this.shares ? this.shares.admit(due, index) : index };
    const { instead } = this.admitted;
    if (instead === undefined) return this.system.vary(this.shortSequence(index), index);
    return this.system.vary(instead === index ? due : this.plainSequence(instead), instead);
  }

  private shortSequence(index: number): Sequence {
    const { maxLength, largestHeap, takesRegions } = this.boundsAt(index);
    return this.sequences.ordinary(index, {
      maxLength: Math.min(maxLength, LONGEST_PLAIN_CASE),
      largestHeap: Math.min(largestHeap, LARGE_HEAP),
      solvingShare: 0,
      parents: undefined,
      takesRegions,
    });
  }

  private boundsAt(index: number): Bounds {
    return {
      maxLength: Math.min(24 + index + index ** 2 / 64, LONGEST_ORDINARY_CASE),
      // Memory that is touched for the first time is slow, so large heaps wait until the small ones are tried.
      largestHeap: 2 ** (16 + Math.floor(index / 48)),
      solvingShare: this.subject.feedback && index >= PLAIN_CASES ? solvingShare(this.fruitlessSolving) : 0,
      parents: index < PLAIN_CASES || this.parents.isEmpty ? undefined : this.parents,
      takesRegions: this.takesRegions,
    };
  }

  private plainSequence(index: number): Sequence {
    const seed = this.seeds[index - this.firstCase];
    if (seed)
      return { heap: seed.heap, length: seed.ops.length, play: ({ session }) => replay(seed, session) };
    const bounds = this.boundsAt(index);
    if (this.threaded && index % PLAIN_CASE_EVERY > 0) return this.threaded.sequence(index, bounds);
    const every = this.threaded ? PLAIN_CASE_EVERY : 1;
    const plan = { ...this.plan, cases: this.plan.cases / every };
    return this.scheduled(index / every, plan, bounds) ?? this.sequences.ordinary(index, bounds);
  }

  /** The case that the schedule calls for, if there is one and it suits the target. */
  private scheduled(index: number, plan: Plan, bounds: Bounds): Sequence | undefined {
    const { sequences, subject } = this;
    const slot = slotOf(index, plan);
    switch (slot.kind) {
      case 'marathon':
        return sequences.marathon(index, slot.marathon);
      case 'commands':
        return sequences.fromCommands(index, bounds);
      case 'combinations':
        return sequences.combinations(index, slot.turn, bounds);
      case 'large blocks':
        return sequences.largeBlocks(index);
      case 'giant blocks': {
        const limit = this.giants?.limitFor(slot.turn);
        return limit === undefined ? undefined : sequences.giantBlocks(index, limit);
      }
      case 'lone cycle': {
        // A fixed heap that merges shows any loss at the end of every case.
        const { reclaims } = subject.declarations;
        const needsCycles =
          reclaims === 'reused' || (reclaims === 'coalesced' && subject.heapSource === 'growing');
        return needsCycles ? sequences.loneCycle(index, slot.turn) : undefined;
      }
      case 'ordinary':
        return undefined;
    }
  }

  play(sequence: Sequence, index: number, attempt: Attempt): Outcome {
    const run = (): Outcome => this.run(sequence, index, attempt);
    return sequence.giantLimit && this.giants ? this.giants.watch(sequence.giantLimit, run) : run();
  }

  private run(sequence: Sequence, index: number, attempt: Attempt): Outcome {
    const { subject, dictionary } = this;
    const largeRequests = sequence.isSelfContained ? undefined : this.largeRequests;
    const { feedback } = subject;
    const probes = this.leakProbes.probesFor(sequence);
    const { journal, outOfTime = this.stepLimitOn(sequence) } = attempt;
    const timed = attempt.starting !== undefined;
    const started = performance.now();
    const run = new CaseRun(subject, sequence.heap, {
      probes,
      timed,
      journal,
      outOfTime,
    });
    attempt.starting?.(run);
    let ownCalls = 0;
    let useful: Parent | undefined;
    const outcome = run.run((session) => {
      const requests = index % READ_COMPARISONS_EVERY === 0 ? REQUESTS_READ : 0;
      const reader = feedback && new FeedbackReader(feedback, dictionary, index, requests);
      feedback?.begin();
      this.system.play(sequence, { session, capacity: run.capacity, dictionary, reader, largeRequests });
      ownCalls = session.applied.length;
      if (!feedback || sequence.isSelfContained || ownCalls === 0 || ownCalls > LONGEST_PLAIN_CASE) return;
      const parent = new Parent({ heap: sequence.heap, ops: session.applied.slice() });
      if (this.parents.note(parent, feedback.edges())) useful = parent;
    });
    this.takesRegions ||= subject.heapSource === 'given' && outcome.tally.methods.includes('addHeapRegion');
    outcome.tally[run.wasDropped ? 'longestMarathonCut' : 'longestMarathon'] = sequence.blocksHeld ?? 0;
    if (sequence.kind === 'commands') outcome.tally.commandSequences++;
    const calls = totalCalls(outcome.tally);
    largeRequests?.settle(calls);
    this.leakProbes.charge(sequence, probes, calls, ownCalls);
    if (useful && !outcome.violation) this.fresh.push(useful.case);
    if (sequence.kind === 'solving' && !useful) this.fruitlessSolving++;
    const milliseconds = performance.now() - started;
    this.shares?.charge(sequence, milliseconds, useful !== undefined);
    addTimeSpent(
      this.timeSpent,
      timeSpentOn(sequence, subject.declarations.minHeap, milliseconds, run.setUpMs),
    );
    return outcome;
  }

  /** With no clock to go by, a marathon is cut short by the steps that the target's code has taken in it. */
  private stepLimitOn({ kind }: Sequence): (() => boolean) | undefined {
    const { steps } = this.subject;
    if (!steps || kind !== 'marathon') return undefined;
    const last = steps() + stepsForMarathon(this.plan);
    return () => steps() > last;
  }

  /** The time that cases have taken since this was last asked. */
  takeTimeSpent(): TimeSpent {
    const { timeSpent } = this;
    this.timeSpent = noTimeSpent();
    return timeSpent;
  }

  /** The cases that reached new code since this was last asked. */
  takeUseful(): Case[] {
    const { fresh } = this;
    this.fresh = [];
    return fresh;
  }
}

function replay({ ops }: Case, session: Session): void {
  for (const op of ops) session.apply(op);
}
