import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CallJournal } from '../model/case-run.js';
import { type Case, isOversized } from '../model/operation.js';
import { addTally, emptyTally, type Outcome } from '../model/outcome.js';
import { runCase } from '../model/run-case.js';
import type { FileCoverage, Subject } from '../model/subject.js';
import { countPauses } from '../model/threads/threads.js';
import type { Attempt, Search } from '../search/search.js';
import type { Sequence } from '../search/sequence.js';
import type { Batch, Engine, Part, PartOutcome, SearchRequest, TargetInfo, TrialOptions } from './engine.js';
import { type Backstop, firstLimit, hangWithin, runWatched, type Watch } from './guard.js';
import { PartRunner } from './part-runner.js';

/** Short cases share one time limit, since setting one costs as much as a case. */
const SLICE_MS = 40;
const LONG_CASE = 10_000;
/** In a timed search a case gets a tenth of the time so far, but enough for a quick allocator's longest marathon. */
const TIMED_CASE = { share: 1 / 10, leastMs: 400 };
const FINDS_PER_FAULT_AND_BATCH = 4;

export interface SearchJournal extends CallJournal {
  /** This case of the search is next, or this operation of a part. */
  searching(index: number): void;
}

/** Runs a target in this process. It survives exceptions, endless loops and `process.exit`. */
export class LocalEngine implements Engine {
  readonly info: TargetInfo;
  journal: SearchJournal | undefined;
  private current: Search | undefined;
  private searchStarted = 0;
  private parts: PartRunner | undefined;

  constructor(
    private readonly subject: Subject,
    private readonly timeout: number,
    private readonly backstop?: Backstop,
  ) {
    const { guaranteedFit, ...declarations } = subject.declarations;
    const { name, prefix, heapSource, notes, heapTakers, mayDecline, build, feedback } = subject;
    this.info = {
      name,
      prefix,
      heapSource,
      notes,
      heapTakers,
      mayDecline,
      looksThreadSafe: subject.looksThreadSafe,
      preempts: subject.preempts,
      declarations,
      build,
      guaranteesFit: Boolean(guaranteedFit),
      hasFeedback: Boolean(feedback),
      countsSteps: Boolean(subject.steps),
    };
  }

  async run(given: Case, options: TrialOptions = {}): Promise<Outcome> {
    const { journal } = this;
    const { assuming } = options;
    const subject = assuming
      ? { ...this.subject, declarations: { ...this.subject.declarations, ...assuming } }
      : this.subject;
    return runWatched(
      (starting) => runCase(subject, given, options, { journal, starting }),
      this.watch(options.timeout),
      given.ops.length,
    );
  }

  async runPart(part: Part): Promise<PartOutcome> {
    // Lets a signal or a timer of the caller's be heard.
    await nextTurn();
    if (part.isFirst || !this.parts) this.parts = new PartRunner(this.subject, part.heap);
    const { journal } = this;
    const announce = (index: number): void => {
      journal?.searching(index);
      journal?.opening(part.heap);
    };
    return this.parts.run(part, this.watch(), announce);
  }

  async search(request: SearchRequest): Promise<Batch> {
    const { from, count, milliseconds = Number.POSITIVE_INFINITY } = request;
    const search = await this.searchFor(request);
    const { journal } = this;
    const started = performance.now();
    const tally = emptyTally();
    const finds: Batch['finds'] = [];
    const symptoms: string[] = [];
    let done = 0;
    let caseDeadline = 0;
    const outOfTime = request.milliseconds === undefined ? undefined : () => performance.now() > caseDeadline;
    const goesOn = (): boolean =>
      done < count &&
      (request.keepGoing || finds.length === 0) &&
      (done === 0 || performance.now() - started < milliseconds);
    const next = (): Sequence => {
      journal?.searching(from + done);
      caseDeadline =
        performance.now() + Math.max(TIMED_CASE.leastMs, TIMED_CASE.share * (started - this.searchStarted));
      return search.sequence(from + done);
    };
    const note = ({ heap }: Sequence, { violation, ops = [], tally: part }: Outcome): void => {
      addTally(tally, part);
      done++;
      if (!violation) return;
      // Overflows are frequent and races rare, and neither may crowd out what else shows in the same way.
      const symptom = `${violation.kind} ${violation.site} ${ops.some(isOversized)} ${countPauses(ops) > 0}`;
      if (symptoms.filter((each) => each === symptom).length >= FINDS_PER_FAULT_AND_BATCH) return;
      symptoms.push(symptom);
      finds.push({ case: { heap, ops }, violation, afterMs: performance.now() - started });
    };
    const watch = this.watch(request.timeout);
    while (goesOn()) {
      let sequence: Sequence | undefined;
      const play = (each: Sequence, starting: Attempt['starting']): Outcome =>
        search.play(each, from + done, { journal, outOfTime, starting });
      const slice = (starting: Attempt['starting']): void => {
        for (const end = performance.now() + SLICE_MS; goesOn() && performance.now() < end; ) {
          sequence = next();
          if (sequence.length > LONG_CASE) return;
          // Timing each call is needless where the driver stops a stuck one.
          note(sequence, play(sequence, watch.driverStopsCalls ? undefined : starting));
          sequence = undefined;
        }
      };
      const hang = hangWithin(firstLimit(watch, 0) + SLICE_MS, slice, watch);
      // A case that is long, or was stopped with no call stuck, is run on its own.
      if (sequence) {
        const calls = outOfTime ? 0 : sequence.length * 4;
        note(sequence, hang ?? runWatched((starting) => play(next(), starting), watch, calls));
      }
      await nextTurn();
    }
    return { count: done, tally, finds, useful: search.takeUseful(), timeSpent: search.takeTimeSpent() };
  }

  async lineCoverage(): Promise<FileCoverage[]> {
    return (await this.subject.lineCoverage?.()) ?? [];
  }

  /** A module cannot be loaded again in this process; each case has a fresh allocator all the same. */
  refresh(): void {}

  close(): void {
    this.current = undefined;
    this.parts = undefined;
  }

  private watch(timeout = this.timeout): Watch {
    this.subject.limitCallTime?.(timeout);
    return { timeout, driverStopsCalls: this.subject.limitCallTime !== undefined, backstop: this.backstop };
  }

  private async searchFor({ stream, seeds, from, milliseconds, planned }: SearchRequest): Promise<Search> {
    if (this.current?.stream !== stream) {
      // Imported here, so that replay never loads the generator or fast-check.
      const { Search } = await import('../search/search.js');
      const unlimited = { cases: Number.POSITIVE_INFINITY, campaignCases: Number.POSITIVE_INFINITY };
      const plan = { ...(planned ?? unlimited), isTimed: milliseconds !== undefined };
      this.current = new Search(this.subject, stream, seeds, from, plan);
      this.searchStarted = performance.now();
    }
    return this.current;
  }
}
