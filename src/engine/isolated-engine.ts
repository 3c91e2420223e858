import { InputError } from '../input-error.js';
import { describeCall } from '../model/describe.js';
import { type Case, defaultName } from '../model/operation.js';
import { emptyTally, type Outcome } from '../model/outcome.js';
import type { FileCoverage } from '../model/subject.js';
import type { Violation } from '../model/violation.js';
import { noTimeSpent } from '../search/time-spent.js';
import { NeedsEnvironment } from '../targets/needs-environment.js';
import type { TargetSpec } from '../targets/spec.js';
import { deathOutcome, deathViolation } from './death.js';
import {
  type Batch,
  DEFAULT_TIMEOUT_MS,
  type Engine,
  Interrupted,
  LoadFailure,
  type Part,
  type PartOutcome,
  type SearchRequest,
  type TargetInfo,
  type TrialOptions,
} from './engine.js';
import { packOps, type Request } from './protocol.js';
import { Death, startWorker, type WorkerProcess } from './worker-process.js';

/** Journaling slows a search, so its second go at a batch gets this many times as long. */
const JOURNAL_SLOWDOWN = 30;

interface Loading {
  readonly worker: WorkerProcess;
  readonly loaded: Promise<TargetInfo>;
}

/** Runs a target in a process of its own, and starts another whenever that one dies. */
export class IsolatedEngine implements Engine {
  info!: TargetInfo;
  private worker: WorkerProcess | undefined;
  /** A process that is loading the target, to take over at the next `refresh`. */
  private spare: Loading | undefined;
  private variables: Record<string, string> = {};
  /** Set at the first death, for good. */
  private journal = false;
  private hasSeeds = false;
  private closed = false;
  private readonly timeout: number;

  private constructor(
    private readonly spec: TargetSpec,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.timeout = spec.timeout ?? DEFAULT_TIMEOUT_MS;
    this.closed = signal?.aborted ?? false;
    signal?.addEventListener('abort', this.close);
  }

  /** Throws an InputError for a target that is no target, and a LoadFailure for one that hangs or dies. */
  static async start(spec: TargetSpec, signal?: AbortSignal): Promise<IsolatedEngine> {
    const engine = new IsolatedEngine(spec, signal);
    try {
      await engine.ready();
    } catch (error) {
      engine.close();
      throw error;
    }
    return engine;
  }

  async run(given: Case, options: TrialOptions = {}): Promise<Outcome> {
    const { ops, ...rest } = given;
    const { journal } = this;
    const request = { type: 'run', case: rest, ops: packOps(ops), options, journal } as const;
    // A recorded run keeps no journal, so a plain one goes first where a death is likely.
    const plain =
      journal && options.record
        ? await this.ask<Outcome>({ ...request, options: { ...options, record: undefined } })
        : undefined;
    const reply = plain instanceof Death ? plain : await this.ask<Outcome>(request);
    if (!(reply instanceof Death)) return reply;
    if (journal) return deathOutcome(reply, given.names, options.timeout ?? this.timeout);
    const again = await this.run(given, options);
    return again.violation ? again : this.unexplained(reply, again, ops);
  }

  async runPart({ ops, ...part }: Part): Promise<PartOutcome> {
    const reply = await this.ask<PartOutcome>({ type: 'part', part, ops: packOps(ops) });
    if (!(reply instanceof Death)) return reply;
    const index = part.isJournaled ? reply.journal?.index : undefined;
    const op = index === undefined ? undefined : ops.at(index);
    const call = op ? describeCall(op, defaultName) : 'during the case';
    return { type: 'died', violation: deathViolation(reply, call, this.timeout), index };
  }

  async search(request: SearchRequest): Promise<Batch> {
    const { journal } = this;
    const started = performance.now();
    await this.ready();
    const reply = await this.ask<Batch>({
      type: 'search',
      request: this.hasSeeds ? { ...request, seeds: [] } : request,
      journal,
    });
    if (!(reply instanceof Death)) {
      this.hasSeeds = true;
      return reply;
    }
    const heap = reply.journal?.heap ?? {
      base: this.info.declarations.granularity * 64,
      size: this.info.declarations.minHeap,
    };
    const afterMs = performance.now() - started;
    if (journal) {
      const { violation, ops = [], tally } = deathOutcome(reply, undefined, this.timeout);
      const count = Math.max(1, (reply.journal?.index ?? 0) - request.from + 1);
      return {
        count,
        tally,
        useful: [],
        timeSpent: noTimeSpent(),
        finds: violation ? [{ case: { heap, ops }, violation, afterMs }] : [],
      };
    }
    const again = await this.search({
      ...request,
      milliseconds: request.milliseconds && request.milliseconds * JOURNAL_SLOWDOWN,
    });
    if (again.finds.length > 0 || this.worker === undefined) return again;
    const violation = deathViolation(reply, 'during the search', this.timeout);
    return { ...again, finds: [{ case: { heap, ops: [] }, violation, afterMs }] };
  }

  /** Runs one of the jobs that the worker was built with. If that kills the worker, it gives what `onDeath` makes of it. */
  async runJob<T>(name: string, input: unknown, onDeath: (violation: Violation) => T): Promise<T> {
    const reply = await this.ask<T>({ type: 'job', name, input });
    return reply instanceof Death ? onDeath(deathViolation(reply, 'in a call', this.timeout)) : reply;
  }

  async lineCoverage(): Promise<FileCoverage[]> {
    const reply = await this.ask<FileCoverage[]>({ type: 'coverage' });
    return reply instanceof Death ? [] : reply;
  }

  expectRefresh(): void {
    if (this.closed || this.spare) return;
    this.spare = this.startLoading();
    // What goes wrong is dealt with when the process is needed.
    this.spare.loaded.catch(() => {});
  }

  refresh(): void {
    this.worker?.kill();
    this.worker = undefined;
    this.hasSeeds = false;
  }

  readonly close = (): void => {
    this.closed = true;
    this.signal?.removeEventListener('abort', this.close);
    this.spare?.worker.kill();
    this.spare = undefined;
    this.refresh();
  };

  /** A death that a second run did not repeat is still reported, unless it was the answer to a misuse. */
  private unexplained(death: Death, again: Outcome, ops: Case['ops']): Outcome {
    if (this.worker === undefined) return again;
    return {
      violation: deathViolation(death, 'during the case', this.timeout),
      ops,
      tally: emptyTally(),
    };
  }

  private async ask<T>(request: Request): Promise<T | Death> {
    const worker = await this.ready();
    try {
      return await worker.ask<T>(request);
    } catch (error) {
      if (!(error instanceof Death)) throw error;
      this.journal = true;
      this.refresh();
      return error;
    }
  }

  private async ready(): Promise<WorkerProcess> {
    const { timeout } = this;
    for (let deaths = 0; !this.worker; ) {
      if (this.closed) throw new Interrupted();
      const { worker, loaded } = this.spare ?? this.startLoading();
      this.spare = undefined;
      this.worker = worker;
      try {
        this.info = await loaded;
      } catch (error) {
        this.refresh();
        if (error instanceof NeedsEnvironment) this.adopt(error);
        else if (!(error instanceof Death)) throw error;
        else if (++deaths === 2)
          throw new LoadFailure({ ...deathViolation(error, 'loading the target', timeout), site: 'load' });
      }
    }
    return this.worker;
  }

  private startLoading(): Loading {
    const { spec, timeout } = this;
    const worker = startWorker(this.variables, spec.showOutput ?? false);
    return { worker, loaded: worker.ask<TargetInfo>({ type: 'load', spec, timeout }) };
  }

  private adopt({ variables, message }: NeedsEnvironment): void {
    if (Object.entries(variables).every(([name, value]) => this.variables[name] === value)) {
      throw new InputError(`${message} That did not help: check that it loads in another program.`);
    }
    Object.assign(this.variables, variables);
  }
}
