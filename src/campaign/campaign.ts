import { isDeepStrictEqual } from 'node:util';
import type { CaseFile } from '../corpus/case-format.js';
import { readCaseFile, TargetCorpus } from '../corpus/corpus.js';
import { type Engine, Interrupted, LoadFailure } from '../engine/engine.js';
import { isIsolated, openEngine } from '../engine/open-engine.js';
import { InputError } from '../input-error.js';
import type { Case } from '../model/operation.js';
import { addTally } from '../model/outcome.js';
import type { FailingCase } from '../model/violation.js';
import { addTimeSpent } from '../search/time-spent.js';
import { adviceOnBits } from '../targets/portable/looks-32-bit.js';
import { type TargetSpec, withOverrides } from '../targets/spec.js';
import { withCause } from './causes.js';
import type { Relaxation } from './defaults/unmet-defaults.js';
import { diagnose, type Finding } from './diagnose.js';
import { Findings } from './findings.js';
import { mergeCoverage } from './line-coverage.js';
import { failureNear } from './nearby-schedules.js';
import { notesOnLoading, notesOnThreadsNeeded } from './notes.js';
import { plainOverflow } from './plain-overflow.js';
import { caseFor, rerun } from './replay.js';
import { savedFinding } from './saved-finding.js';
import { type BudgetOptions, SearchBudget } from './search-budget.js';
import { vacuity } from './vacuity.js';
import {
  emptyVerdict,
  keep,
  nameOf,
  type SavedFinding,
  type Setting,
  type Verdict,
  withoutOps,
} from './verdict.js';

export interface CampaignOptions extends BudgetOptions {
  readonly corpus: string | false;
  readonly keepGoing?: boolean;
  /** Stop at an unmet default too. */
  readonly bail?: boolean;
  readonly shrinks: boolean;
  /** Default: 1. */
  readonly workers?: number;
  readonly coverage?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (verdict: Verdict, activity: 'searching' | 'shrinking') => void;
  /** Told of each unmet default that the search will look past. */
  readonly onUnmetDefault?: (finding: SavedFinding, verdict: Verdict) => void;
}

interface SavedCase {
  readonly file: string;
  readonly saved: CaseFile;
}

/** A target that has served nothing yet gets this many cases before the run is called vacuous. */
const CASES_BEFORE_VACUOUS = 300;
/** Once a hang is reported, its repeats need not each cost the full timeout. */
const KNOWN_HANG_MS = 100;
const KEPT_USEFUL_CASES = 512;

/**
 * Replays a target's saved cases, then searches, shrinking and saving what it finds. After an unmet default it does
 * both again, under the flag that excuses that.
 */
export class Campaign {
  private readonly verdict: Verdict;
  private readonly findings: Findings;
  private engines: Engine[] = [];
  private corpus: TargetCorpus | undefined;
  private useful: Case[] = [];
  /** The flags that the engines have on top of the user's, and how far the run had come when they got them. */
  private assumed = { flags: {} as Relaxation, runs: 0, served: 0 };

  constructor(
    private readonly spec: TargetSpec,
    private readonly options: CampaignOptions,
  ) {
    this.findings = new Findings(options.keepGoing ?? false);
    this.verdict = { ...emptyVerdict(spec), seed: options.seed };
  }

  async run(): Promise<Verdict> {
    const started = performance.now();
    try {
      await this.openEngines();
      this.openCorpus();
      await this.explore();
    } catch (error) {
      if (error instanceof LoadFailure) this.keep(withoutOps(error.violation), this.openCorpus());
      else if (!(error instanceof Interrupted)) throw error;
    } finally {
      this.closeEngines();
    }
    this.conclude();
    this.verdict.elapsedMs = performance.now() - started;
    return this.verdict;
  }

  private get hasEnough(): boolean {
    const { findings, options } = this;
    return options.bail ? findings.all.length > 0 : findings.hasPlainFault && !options.keepGoing;
  }

  private get isDecided(): boolean {
    return this.hasEnough || Boolean(this.options.signal?.aborted);
  }

  private get needsFlags(): boolean {
    return !isDeepStrictEqual(this.findings.neededFlags, this.assumed.flags);
  }

  private get setting(): Setting {
    const { seed, info } = this.verdict;
    return { spec: withOverrides(this.spec, this.assumed.flags), info: this.engines[0]?.info ?? info, seed };
  }

  private async explore(): Promise<void> {
    const { verdict, options, findings } = this;
    const saved = await this.readCorpus();
    verdict.notes.push(
      ...notesOnThreadsNeeded(
        saved.map((each) => each.saved),
        this.engines[0].info,
      ),
    );
    // Seeds from earlier campaigns would make a counted run differ from the last.
    if (options.runs === undefined && verdict.info?.hasFeedback)
      this.useful = (await this.corpus?.seeds()) ?? [];
    const budget = new SearchBudget(options, nameOf(verdict), this.engines.length);
    // A flag also hides further faults that it would excuse, so a run that wants them all gives them half its budget.
    const looksPast = (): boolean => this.needsFlags && (!options.keepGoing || budget.isHalfSpent);
    for (;;) {
      await this.replayKnownCases(saved, () => this.isDecided || looksPast());
      await this.search(budget, () => this.isDecided || looksPast());
      if (this.isDecided || !this.needsFlags) return;
      this.assumed = { flags: findings.neededFlags, runs: verdict.runs, served: verdict.tally.served };
      findings.lookPast();
      budget.reserveForVerifying();
      this.closeEngines();
      await this.openEngines();
    }
  }

  private conclude(): void {
    const { verdict, findings, options, assumed } = this;
    verdict.interrupted = options.signal?.aborted ?? false;
    this.saveSeeds();
    if (!this.isDecided && !findings.hasPlainFault) {
      const tally = { ...verdict.tally, served: verdict.tally.served - assumed.served };
      const vacuous = vacuity({ ...verdict, tally });
      if (vacuous) this.keep(vacuous, undefined);
      else if (findings.all.length > 0)
        verdict.passesWith = { flags: assumed.flags, runs: verdict.runs - assumed.runs };
    }
    verdict.alsoFound = findings.gravestFirst;
    verdict.findings = verdict.alsoFound.splice(0, options.keepGoing ? findings.all.length : 1);
    if (findings.all.length > 0 && verdict.info) verdict.notes.push(...adviceOnBits(verdict.info));
  }

  private async openEngines(): Promise<void> {
    const { verdict } = this;
    const { spec } = this.setting;
    const open = (): Promise<Engine> => openEngine(spec, this.options.signal);
    // The first goes alone, so that a target is compiled once and a bad one is reported once.
    this.engines.push(await open());
    if (!verdict.info) {
      verdict.info = this.engines[0].info;
      verdict.notes.push(...notesOnLoading(verdict.info, spec.overrides));
    }
    const others = Array.from({ length: isIsolated(spec) ? (this.options.workers ?? 1) - 1 : 0 }, open);
    const results = await Promise.allSettled(others);
    for (const result of results) if (result.status === 'fulfilled') this.engines.push(result.value);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private closeEngines(): void {
    for (const engine of this.engines) engine.close();
    this.engines = [];
  }

  private openCorpus(): TargetCorpus | undefined {
    const { corpus } = this.options;
    this.corpus = corpus === false ? undefined : new TargetCorpus(corpus, nameOf(this.verdict));
    return this.corpus;
  }

  /** Those with the fewest flags come first, so that each unmet default shows in the case that was saved for it. */
  private async readCorpus(): Promise<SavedCase[]> {
    const cases: SavedCase[] = [];
    for (const file of this.corpus?.failureFiles() ?? [])
      cases.push({ file, saved: await readCaseFile(file) });
    const flagCount = ({ saved }: SavedCase): number => Object.keys(saved.options ?? {}).length;
    return cases.sort((a, b) => flagCount(a) - flagCount(b));
  }

  /** The saved cases and this run's unmet defaults, since a command that is said to pass will replay them all. */
  private async replayKnownCases(cases: readonly SavedCase[], mustStop: () => boolean): Promise<void> {
    const { verdict, findings } = this;
    const [engine] = this.engines;
    const unmet = findings.all.filter(
      ({ unless, file }) => unless && !cases.some((each) => each.file === file),
    );
    for (const [index, { file, saved }] of cases.entries()) {
      if (mustStop()) return;
      const given = await caseFor({ type: 'case', saved }, engine);
      const { finding, tally } = await rerun(engine, given, saved.flaky);
      verdict.replayed = Math.max(verdict.replayed, index + 1);
      if (!finding) {
        const near = await failureNear(engine, given, mustStop);
        if (near) await this.examine(engine, near, 0);
        continue;
      }
      addTally(verdict.tally, tally);
      await this.note(engine, finding, (known) => savedFinding(known, this.setting, { file, saved }));
    }
    for (const { saved } of unmet) {
      if (mustStop()) return;
      const given = await caseFor({ type: 'case', saved }, engine);
      const { violation, ops = [] } = await engine.run(given);
      if (violation) await this.examine(engine, { case: { heap: given.heap, ops }, violation }, 0);
    }
  }

  private async search(budget: SearchBudget, mustStop: () => boolean): Promise<void> {
    const { verdict } = this;
    while (!mustStop()) {
      const unproven =
        verdict.tally.served === 0 && this.findings.all.length === 0 && verdict.runs < CASES_BEFORE_VACUOUS;
      if (budget.isSpent && !unproven) break;
      await this.round(budget, mustStop);
    }
    await this.collectCoverage();
  }

  /** Batches are taken in the order of their workers, so a counted run does not depend on who was first. */
  private async round(budget: SearchBudget, mustStop: () => boolean): Promise<void> {
    const { verdict, options, engines } = this;
    const timeout = this.findings.mayHangAgain ? KNOWN_HANG_MS : undefined;
    const settings = { keepGoing: options.keepGoing ?? false, timeout, seeds: this.useful };
    const batches = await budget.spend(
      (worker, part) => engines[worker].search({ ...part, ...settings }),
      mustStop,
    );
    for (const { batch } of batches) {
      verdict.runs += batch.count;
      addTally(verdict.tally, batch.tally);
      addTimeSpent(verdict.timeSpent, batch.timeSpent);
      if (batch.useful.length > 0) this.useful = [...this.useful, ...batch.useful].slice(-KEPT_USEFUL_CASES);
    }
    options.onProgress?.(verdict, 'searching');
    for (const { worker, batch, startedMs } of batches) {
      for (const find of batch.finds) await this.examine(engines[worker], find, startedMs + find.afterMs);
    }
  }

  private async examine(engine: Engine, found: FailingCase, foundAfterMs: number): Promise<void> {
    const { verdict, options, findings } = this;
    if (this.hasEnough || !findings.worthShrinking(found)) return;
    options.onProgress?.(verdict, 'shrinking');
    await this.collectCoverage();
    const started = performance.now();
    const settings = {
      ...options,
      prefersCause: !options.keepGoing,
      isKnown: (shrunk: FailingCase) => findings.isKnown(shrunk),
    };
    let finding = await diagnose(engine, found, settings);
    const plain = await plainOverflow(engine, finding);
    if (plain) finding = await diagnose(engine, plain, settings);
    await this.note(engine, finding, (known) =>
      keep(known, this.setting, this.corpus, foundAfterMs, performance.now() - started),
    );
  }

  private async note(engine: Engine, found: Finding, save: (known: Finding) => SavedFinding): Promise<void> {
    const { findings, verdict } = this;
    if (findings.isKnown(found)) return;
    const finding = await withCause(engine, found, verdict.info?.declarations.chosen);
    const saved = findings.add(finding, () => save(finding));
    if (saved?.unless && !this.isDecided) this.options.onUnmetDefault?.(saved, verdict);
  }

  private keep(finding: Finding, corpus: TargetCorpus | undefined): void {
    this.findings.add(finding, () => keep(finding, this.setting, corpus));
  }

  /** Also called before a failure is examined, as that replaces the worker that holds the counts. */
  private async collectCoverage(): Promise<void> {
    if (!this.options.coverage || this.options.signal?.aborted) return;
    const parts = await Promise.all(this.engines.map((engine) => engine.lineCoverage()));
    this.verdict.coverage = mergeCoverage([...(this.verdict.coverage ?? []), ...parts.flat()]);
  }

  private saveSeeds(): void {
    try {
      // Those of a failing campaign lead straight back to its fault, which has a case of its own.
      if (this.findings.all.length === 0)
        this.corpus?.saveSeeds(this.useful, this.options.runs === undefined);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.verdict.notes.push(error.message);
    }
  }
}
