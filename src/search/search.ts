import { heapWithRegions } from '../model/arena.js';
import { type CallJournal, CaseRun } from '../model/case-run.js';
import { withinHeaps } from '../model/limits.js';
import { type Case, isMisuse, isSystemEvent, onPlainSystem, renumber } from '../model/operation.js';
import { type Outcome, totalCalls } from '../model/outcome.js';
import type { Session } from '../model/session.js';
import type { Subject } from '../model/subject.js';
import { Dictionary } from './dictionary.js';
import { FeedbackReader } from './feedback-reader.js';
import { LargeRequestBudget } from './large-request-budget.js';
import { LeakProbeBudget } from './leak-probe-budget.js';
import { RoughSystem } from './rough-system.js';
import { type Sequence, Sequences } from './sequences.js';

/** One case in this many is a sequence of fast-check commands. */
const COMMANDS_EVERY = 10;
const LONGEST_ORDINARY_CASE = 6000;
const LONGEST_PARENT = 400;
const MOST_PARENTS = 512;
/** The comparisons at the start of some ordinary cases are read too, for those that depend on the heap's state. */
const READ_COMPARISONS_EVERY = 8;
/** Cases that solve comparisons are long, so plain faults come first. After that, they soon find most of what they can. */
const SOLVING_SHARES = [
  { from: 0, share: 0 },
  { from: 32, share: 0.15 },
  { from: 288, share: 0.03 },
];
const REQUESTS_READ = 24;

/**
 * Just past where 8-, 12- and 16-bit counters wrap. Each comes round once in `every` cases.
 * The longest can take a quadratic allocator many seconds, so they come late unless a clock can cut them short.
 */
const MARATHONS = [
  { count: 2 ** 16 + 64, keepsBlocks: true, first: 3000, firstIfTimed: 1000, every: 6000 },
  { count: 2 ** 16 + 64, keepsBlocks: false, first: 1500, firstIfTimed: 700, every: 6000 },
  { count: 2 ** 12 + 64, keepsBlocks: true, first: 250, every: 1000 },
  { count: 2 ** 8 + 64, keepsBlocks: true, first: 61, every: 200 },
  { count: 2 ** 8 + 64, keepsBlocks: false, first: 83, every: 200 },
];

/** The largest heaps are drawn too seldom to be left to chance. */
const LARGE_BLOCKS = { first: 201, every: 400, heapSize: 2 ** 24, length: 24 };

export interface Attempt {
  readonly journal?: CallJournal;
  readonly outOfTime?: () => boolean;
  /** Gives the run to whoever may have to interrupt it; its calls are then timed. */
  readonly starting?: (run: CaseRun) => void;
}

/** One stream of cases for one target. Given the same target and seeds, case number i is always the same. */
export class Search {
  /** The cases that reached new code, oldest first. */
  private readonly parents: Case[] = [];
  private fresh: Case[] = [];
  private readonly seeds: readonly Case[];
  private readonly dictionary: Dictionary;
  /** Only an instance shows this, so it is known from the first case on. */
  private takesRegions = false;
  private readonly sequences: Sequences;
  private readonly system: RoughSystem;
  private readonly leakProbes: LeakProbeBudget;
  private readonly largeRequests: LargeRequestBudget | undefined;

  /** `seeds` are the useful cases of earlier campaigns; they take the first turns from `firstCase` on. */
  constructor(
    private readonly subject: Subject,
    readonly stream: string,
    seeds: readonly Case[],
    private readonly firstCase: number,
    private readonly isTimed: boolean,
  ) {
    this.sequences = new Sequences(subject.declarations, stream);
    this.system = new RoughSystem(stream);
    this.dictionary = new Dictionary(subject.constants ?? []);
    this.leakProbes = new LeakProbeBudget(subject, isTimed);
    this.largeRequests = subject.heapSource === 'growing' ? new LargeRequestBudget() : undefined;
    this.seeds = seeds
      .filter(({ heap }) => withinHeaps(heap, subject.declarations))
      .map((seed) => ({ ...seed, heap: heapWithRegions(seed) }));
  }

  /** Case number `index`. A sequence can be played once; asking again gives it anew. */
  sequence(index: number): Sequence {
    return this.system.vary(this.plainSequence(index), index);
  }

  private plainSequence(index: number): Sequence {
    const seed = this.seeds[index - this.firstCase];
    if (seed)
      return { heap: seed.heap, length: seed.ops.length, play: ({ session }) => replay(seed, session) };
    const marathon = MARATHONS.find(
      ({ first, firstIfTimed = first, every }) => index % every === (this.isTimed ? firstIfTimed : first),
    );
    if (marathon) return this.sequences.marathon(index, marathon);
    if (index % LARGE_BLOCKS.every === LARGE_BLOCKS.first)
      return this.sequences.largeBlocks(index, LARGE_BLOCKS.heapSize, LARGE_BLOCKS.length);
    const bounds = {
      maxLength: Math.min(24 + index + index ** 2 / 64, LONGEST_ORDINARY_CASE),
      // Memory that is touched for the first time is slow, so large heaps wait until the small ones are tried.
      largestHeap: 2 ** (16 + Math.floor(index / 48)),
      solvingShare: this.subject.feedback
        ? (SOLVING_SHARES.findLast(({ from }) => index >= from)?.share ?? 0)
        : 0,
      parents: this.parents,
      takesRegions: this.takesRegions,
    };
    const isCommands = index % COMMANDS_EVERY === COMMANDS_EVERY - 1;
    return isCommands ? this.sequences.fromCommands(index, bounds) : this.sequences.ordinary(index, bounds);
  }

  play(sequence: Sequence, index: number, attempt: Attempt): Outcome {
    const { subject, dictionary, largeRequests } = this;
    const { feedback } = subject;
    const probes = this.leakProbes.probesFor(sequence);
    const { journal, outOfTime } = attempt;
    const timed = attempt.starting !== undefined;
    const run = new CaseRun(subject, sequence.heap, {
      probes,
      timed,
      journal,
      outOfTime,
    });
    attempt.starting?.(run);
    let ownCalls = 0;
    let useful: Case | undefined;
    const outcome = run.run((session) => {
      const requests = index % READ_COMPARISONS_EVERY === 0 ? REQUESTS_READ : 0;
      const reader = feedback && new FeedbackReader(feedback, dictionary, index, requests);
      sequence.play({ session, capacity: run.capacity, dictionary, reader, largeRequests });
      ownCalls = session.applied.length;
      if (reader?.reachedNewCode() && ownCalls <= LONGEST_PARENT) {
        const ops = session.applied.filter((op) => !isMisuse(op) && !isSystemEvent(op));
        useful = { heap: onPlainSystem(sequence.heap), ops: renumber(ops) };
      }
    });
    this.takesRegions ||= subject.heapSource === 'given' && outcome.tally.methods.includes('addHeapRegion');
    if (sequence.isCommands) outcome.tally.commandSequences++;
    const calls = totalCalls(outcome.tally);
    largeRequests?.settle(calls);
    this.leakProbes.charge(sequence, probes, calls, ownCalls);
    if (useful?.ops.length && !outcome.violation) this.keep(useful);
    return outcome;
  }

  /** The cases that reached new code since this was last asked. */
  takeUseful(): Case[] {
    const { fresh } = this;
    this.fresh = [];
    return fresh;
  }

  private keep(useful: Case): void {
    if (this.parents.push(useful) > MOST_PARENTS) this.parents.shift();
    this.fresh.push(useful);
  }
}

function replay({ ops }: Case, session: Session): void {
  for (const op of ops) session.apply(op);
}
