import type { Batch, SearchRequest } from '../engine/engine.js';

export interface BudgetOptions {
  readonly seed: string;
  /** At least one of `runs` and `time` (milliseconds); the first to run out ends the search. */
  readonly runs?: number;
  readonly time?: number;
  /** Default: the whole campaign. */
  readonly shard?: { readonly index: number; readonly count: number };
}

type Part = Pick<SearchRequest, 'stream' | 'from' | 'count' | 'milliseconds' | 'planned'>;

type Searcher = (worker: number, part: Part) => Promise<Batch>;

interface Done {
  readonly worker: number;
  readonly batch: Batch;
  /** How long the search had lasted when the batch began. */
  readonly startedMs: number;
}

/** One worker's stream of cases. */
interface Lane {
  readonly worker: number;
  readonly stream: string;
  /** Its part of the runs that were asked for. */
  readonly share: number;
  end: number;
  next: number;
}

const BATCH_MS = 200;
const LARGEST_COUNTED_BATCH = 256;
/** Flags are said to pass only after at least this part of the budget has been searched under them. */
const VERIFYING_SHARE = 1 / 4;

/** Part `index` (from 0) of `total` things shared out evenly. */
function shareOf(total: number, index: number, parts: number): number {
  return Number.isFinite(total) ? Math.floor(total / parts) + (index < total % parts ? 1 : 0) : total;
}

/** Shares a campaign's cases and time out among its workers, batch by batch. */
export class SearchBudget {
  private searchedMs = 0;
  private readonly running = new Map<number, Promise<Done>>();
  private readonly lanes: Lane[];
  private readonly time: number;
  private endMs: number;

  constructor(
    private readonly options: BudgetOptions,
    targetName: string,
    workers: number,
  ) {
    const { seed, runs = Number.POSITIVE_INFINITY, shard = { index: 1, count: 1 } } = options;
    const total = shareOf(runs, shard.index - 1, shard.count);
    this.lanes = Array.from({ length: workers }, (_, worker) => {
      const share = shareOf(total, worker, workers);
      const stream = JSON.stringify([seed, targetName, shard.index, shard.count, worker]);
      return { worker, stream, share, end: share, next: 0 };
    });
    this.time = options.time ?? Number.POSITIVE_INFINITY;
    this.endMs = this.time;
  }

  get isSpent(): boolean {
    return this.searchedMs >= this.endMs || this.lanes.every(({ next, end }) => next >= end);
  }

  get isHalfSpent(): boolean {
    return this.searchedMs >= this.time / 2 || this.lanes.every(({ next, share }) => next >= share / 2);
  }

  reserveForVerifying(): void {
    this.endMs = Math.max(this.endMs, this.searchedMs + this.time * VERIFYING_SHARE);
    for (const lane of this.lanes)
      lane.end = Math.max(lane.end, lane.next + Math.ceil(lane.share * VERIFYING_SHARE));
  }

  /**
   * Has `search` run the next batch on each idle worker that has cases left; once the budget is spent, one more case.
   * Against the clock, no worker waits for another unless there is a find or the search is over.
   */
  async spend(search: Searcher, mustStop: () => boolean): Promise<Done[]> {
    const { running, searchedMs } = this;
    const started = performance.now();
    const lanes = this.isSpent ? [this.lanes[0]] : this.lanes.filter(({ next, end }) => next < end);
    for (const lane of lanes)
      if (!running.has(lane.worker)) running.set(lane.worker, this.runBatch(lane, search));

    const first = await Promise.race(running.values());
    this.searchedMs = searchedMs + performance.now() - started;
    const goesOn = this.isTimed && first.batch.finds.length === 0 && !this.isSpent && !mustStop();
    const done = goesOn ? [first] : await Promise.all(running.values());
    for (const { worker } of done) running.delete(worker);
    // Waiting out a hang is not searching, and must not use up the time left for other faults.
    const hung = done.some(({ batch }) => batch.finds.some(({ violation }) => violation.kind === 'hang'));
    this.searchedMs =
      searchedMs + Math.min(performance.now() - started, hung ? BATCH_MS : Number.POSITIVE_INFINITY);
    return done;
  }

  private get isTimed(): boolean {
    return this.options.runs === undefined;
  }

  private async runBatch(lane: Lane, search: Searcher): Promise<Done> {
    const { isTimed, searchedMs: startedMs } = this;
    const { worker, stream, next, end, share } = lane;
    const timeLeft = this.endMs - startedMs;
    const milliseconds = Number.isFinite(timeLeft)
      ? Math.min(timeLeft, isTimed ? BATCH_MS : timeLeft)
      : undefined;
    const count = this.isSpent
      ? 1
      : Math.min(end - next, isTimed ? end : Math.min(next + 32, LARGEST_COUNTED_BATCH));
    const planned = { cases: share, campaignCases: this.options.runs ?? share };
    const batch = await search(worker, { stream, from: next, count, milliseconds, planned });
    lane.next += batch.count;
    return { worker, batch, startedMs };
  }
}
