import { readCaseFile, TargetCorpus } from '../corpus/corpus.js';
import { type Engine, type Find, Interrupted, LoadFailure } from '../engine/engine.js';
import { InputError } from '../input-error.js';
import type { Case } from '../model/operation.js';
import { addTally } from '../model/outcome.js';
import type { Failing } from '../search/shrink/progress.js';
import { diagnose } from './diagnose.js';
import { DistinctFaults, isAftermath } from './distinct-faults.js';
import type { TargetHandle } from './handle.js';
import { mergeCoverage } from './line-coverage.js';
import { plainOverflow } from './plain-overflow.js';
import { caseFor, rerun } from './replay.js';
import { savedFinding } from './saved-finding.js';
import { vacuity } from './vacuity.js';
import { emptyVerdict, keep, nameOf, type Verdict, withoutOps } from './verdict.js';

export interface CampaignOptions {
  readonly seed: string;
  /** At least one of `runs` and `time` (milliseconds); the first to run out ends the search. */
  readonly runs?: number;
  readonly time?: number;
  readonly corpus: string | false;
  readonly keepGoing?: boolean;
  readonly shrinks: boolean;
  /** Default: 1. */
  readonly workers?: number;
  /** Default: the whole campaign. */
  readonly shard?: { readonly index: number; readonly count: number };
  readonly coverage?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (verdict: Verdict, activity: 'searching' | 'shrinking') => void;
}

const BATCH_MS = 200;
const LARGEST_COUNTED_BATCH = 256;
/** A target that has served nothing yet gets this many cases before the run is called vacuous. */
const CASES_BEFORE_VACUOUS = 300;
/** Once a hang is reported, its repeats need not each cost the full timeout. */
const KNOWN_HANG_MS = 100;
const KEPT_USEFUL_CASES = 512;

/** One worker and its stream of cases. */
interface Lane {
  readonly engine: Engine;
  readonly stream: string;
  quota: number;
  next: number;
}

/** Part `index` (from 0) of `total` things shared out evenly. */
function shareOf(total: number, index: number, parts: number): number {
  return Math.floor(total / parts) + (index < total % parts ? 1 : 0);
}

function isHang({ violation }: Pick<Find, 'violation'>): boolean {
  return violation.kind === 'hang';
}

/** Replays a target's saved cases, then searches, shrinking and saving what it finds. */
export class Campaign {
  private readonly verdict: Verdict;
  private readonly faults = new DistinctFaults();
  private readonly engines: Engine[] = [];
  private corpus: TargetCorpus | undefined;
  private useful: Case[] = [];
  private searchedMs = 0;

  constructor(
    private readonly handle: TargetHandle,
    private readonly options: CampaignOptions,
  ) {
    this.verdict = { ...emptyVerdict(handle), seed: options.seed };
  }

  async run(): Promise<Verdict> {
    const { verdict, options } = this;
    const started = performance.now();
    try {
      await this.openEngines();
      this.openCorpus();
      await this.replayCorpus();
      if (!this.isDecided) await this.search();
    } catch (error) {
      if (error instanceof LoadFailure)
        verdict.findings.push(keep(withoutOps(error.violation), verdict, this.openCorpus()));
      else if (!(error instanceof Interrupted)) throw error;
    } finally {
      for (const engine of this.engines) engine.close();
    }
    verdict.interrupted = options.signal?.aborted ?? false;
    this.saveSeeds();
    const vacuous = verdict.findings.length === 0 && !verdict.interrupted ? vacuity(verdict) : undefined;
    if (vacuous) verdict.findings.push(keep(vacuous, verdict, undefined));
    verdict.elapsedMs = performance.now() - started;
    return verdict;
  }

  private get isDecided(): boolean {
    return (
      Boolean(this.options.signal?.aborted) || (this.verdict.findings.length > 0 && !this.options.keepGoing)
    );
  }

  private async openEngines(): Promise<void> {
    // The first goes alone, so that a target is compiled once and a bad one is reported once.
    this.engines.push(await this.handle.open());
    this.verdict.info = this.engines[0].info;
    const { cflags, sanitize } = this.handle.overrides;
    if ((cflags || sanitize) && this.verdict.info.build?.compiled !== 'native')
      this.verdict.notes.push(
        '--cflags and --sanitize have no effect here: they are for C, C++ and Rust sources.',
      );
    const others = Array.from({ length: this.handle.isolated ? (this.options.workers ?? 1) - 1 : 0 }, () =>
      this.handle.open(),
    );
    const results = await Promise.allSettled(others);
    for (const result of results) if (result.status === 'fulfilled') this.engines.push(result.value);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private openCorpus(): TargetCorpus | undefined {
    const { corpus } = this.options;
    this.corpus = corpus === false ? undefined : new TargetCorpus(corpus, nameOf(this.verdict));
    return this.corpus;
  }

  private async replayCorpus(): Promise<void> {
    const [engine] = this.engines;
    for (const file of this.corpus?.failureFiles() ?? []) {
      if (this.isDecided) return;
      const saved = await readCaseFile(file);
      const { diagnosis, tally } = await rerun(
        engine,
        await caseFor({ type: 'case', saved }, engine),
        saved.flaky,
      );
      this.verdict.replayed++;
      if (!diagnosis) continue;
      addTally(this.verdict.tally, tally);
      if (this.faults.add(diagnosis))
        this.verdict.findings.push(savedFinding(diagnosis, this.verdict, { file, saved }));
    }
  }

  private async search(): Promise<void> {
    const { verdict, options, engines } = this;
    const { runs, time = Number.POSITIVE_INFINITY, seed, shard = { index: 1, count: 1 } } = options;
    // Seeds from earlier campaigns would make a counted run differ from the last.
    if (runs === undefined && engines[0].info.hasFeedback) this.useful = (await this.corpus?.seeds()) ?? [];
    const total = runs === undefined ? Number.POSITIVE_INFINITY : shareOf(runs, shard.index - 1, shard.count);
    const lanes: Lane[] = engines.map((engine, worker) => ({
      engine,
      stream: JSON.stringify([seed, nameOf(verdict), shard.index, shard.count, worker]),
      quota: runs === undefined ? total : shareOf(total, worker, engines.length),
      next: 0,
    }));
    while (!this.isDecided) {
      const unproven =
        verdict.tally.served === 0 && verdict.findings.length === 0 && verdict.runs < CASES_BEFORE_VACUOUS;
      const busy = lanes.filter(({ next, quota }) => next < quota && this.searchedMs < time);
      if (busy.length === 0 && !unproven) break;
      if (busy.length === 0) lanes[0].quota = lanes[0].next + 1;
      await this.round(busy.length > 0 ? busy : [lanes[0]], time - this.searchedMs);
    }
    await this.collectCoverage();
  }

  /** One batch on each lane. Their results are taken in order, so the outcome does not depend on who was first. */
  private async round(lanes: readonly Lane[], timeLeft: number): Promise<void> {
    const { verdict, options } = this;
    const timed = options.runs === undefined;
    const timeout = verdict.findings.some(isHang) ? KNOWN_HANG_MS : undefined;
    const started = performance.now();
    const batches = await Promise.all(
      lanes.map(({ engine, stream, next, quota }) =>
        engine.search({
          stream,
          from: next,
          count: Math.min(quota - next, timed ? quota : Math.min(next + 32, LARGEST_COUNTED_BATCH)),
          milliseconds:
            options.time === undefined ? undefined : Math.min(timeLeft, timed ? BATCH_MS : timeLeft),
          keepGoing: options.keepGoing ?? false,
          timeout,
          seeds: this.useful,
        }),
      ),
    );
    const searchedBefore = this.searchedMs;
    // Waiting out a hang is not searching, and must not use up the time left for other faults.
    const hung = batches.some(({ finds }) => finds.some(isHang));
    this.searchedMs += Math.min(performance.now() - started, hung ? BATCH_MS : Number.POSITIVE_INFINITY);
    batches.forEach((batch, i) => {
      lanes[i].next += batch.count;
      verdict.runs += batch.count;
      addTally(verdict.tally, batch.tally);
      if (batch.useful.length > 0) this.useful = [...this.useful, ...batch.useful].slice(-KEPT_USEFUL_CASES);
    });
    options.onProgress?.(verdict, 'searching');
    for (const [i, { finds }] of batches.entries()) {
      for (const find of finds) await this.examine(lanes[i].engine, find, searchedBefore + find.afterMs);
    }
  }

  private async examine(engine: Engine, find: Find, foundAfterMs: number): Promise<void> {
    const { verdict, options } = this;
    const hasEnough = verdict.findings.length > 0 && !options.keepGoing;
    const knownHang = isHang(find) && verdict.findings.some(isHang);
    if (hasEnough || knownHang || !this.faults.worthShrinking(find)) return;
    options.onProgress?.(verdict, 'shrinking');
    await this.collectCoverage();
    const started = performance.now();
    const settings = { ...options, isKnown: (shrunk: Failing) => this.faults.has(shrunk) };
    let diagnosis = await diagnose(engine, find, settings);
    const plain = await plainOverflow(engine, diagnosis);
    if (plain) diagnosis = await diagnose(engine, plain, settings);
    if (!this.faults.add(diagnosis)) return;
    const finding = keep(diagnosis, verdict, this.corpus, foundAfterMs, performance.now() - started);
    const superseded = verdict.findings.findIndex((earlier) => isAftermath(finding, earlier));
    verdict.findings[superseded < 0 ? verdict.findings.length : superseded] = finding;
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
      if (this.verdict.findings.length === 0)
        this.corpus?.saveSeeds(this.useful, this.options.runs === undefined);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.verdict.notes.push(error.message);
    }
  }
}
