import {
  type Case,
  type HeapSpec,
  isOversized,
  type Op,
  renumber,
  requestsMemory,
} from '../../model/operation.js';
import { type Outcome, type Step, totalCalls } from '../../model/outcome.js';
import type { ResolvedDeclarations } from '../../model/subject.js';
import { countPauses, threadOf } from '../../model/threads/threads.js';
import type { FailingCase, Violation } from '../../model/violation.js';
import { PLAIN_BASE } from '../heaps.js';
import { fingerprint } from './fingerprint.js';

export type Limits = Omit<ResolvedDeclarations, 'guaranteedFit'>;

/** Runs a case; with `record`, the outcome has a timeline. */
export type Trial = (candidate: Case, record: boolean) => Promise<Outcome>;

/** Counted in operations, so that the result does not depend on the machine. */
const WORK_LIMIT = 6_000_000;
const WORK_PER_TRIAL = 1000;
/** A pass gives up once it has spent both of these since its last success. */
const PATIENCE = { runs: 6, operations: 50_000 };
const WORK_PER_FINGERPRINTED_OP = 1 / 8;

export function isSameFault(a: Violation, b: Violation | undefined): boolean {
  return a.kind === b?.kind && a.site === b.site;
}

/** Smaller is simpler, compared from the left. */
function complexity({ heap, ops }: Case): number[] {
  let unusual = 0;
  let bytes = 0;
  let threads = 0;
  for (const op of ops) {
    threads += threadOf(op);
    if (op.kind !== 'malloc' && op.kind !== 'free') unusual++;
    bytes += Math.log2(1 + Number(op.size)) + Math.log2(1 + Number(op.arg));
  }
  return [
    countPauses(ops),
    ops.length,
    threads,
    unusual,
    Number(heap.scatter !== undefined) + Number(heap.keepsFreedPages === true),
    heap.size,
    Math.abs(heap.base - PLAIN_BASE),
    heap.systemLimit ?? 0,
    heap.fill === undefined ? 0 : 1,
    bytes,
  ];
}

function isSimpler(a: Case, b: Case): boolean {
  const theirs = complexity(b);
  const difference = complexity(a).map((value, i) => value - theirs[i]);
  return (difference.find((value) => value !== 0) ?? 0) < 0;
}

/** The simplest case so far that shows the same fault. Every pass proposes candidates to this. */
export class Progress {
  improvements = 0;
  private work = 0;
  private readonly tried = new Set<string>();

  constructor(
    public best: FailingCase,
    readonly limits: Limits,
    private readonly trial: Trial,
    private readonly mustStop: () => boolean,
    /** A hang or a race may give way to corruption that some of its calls show: that is mostly its cause, and says more. */
    private readonly prefersCause = false,
  ) {}

  get ops(): readonly Op[] {
    return this.best.case.ops;
  }

  get heap(): HeapSpec {
    return this.best.case.heap;
  }

  get trials(): number {
    return this.tried.size;
  }

  get isCostly(): boolean {
    const { kind, killedProcess = false } = this.best.violation;
    return kind === 'hang' || killedProcess;
  }

  get spent(): boolean {
    return this.work > WORK_LIMIT || this.mustStop();
  }

  /** Adopts the candidate if it shows the same fault and is simpler. */
  async attempt(ops: readonly Op[], heap: HeapSpec = this.heap): Promise<boolean> {
    if (this.spent) return false;
    // A request that was ordinary must not become one that trips an overflow elsewhere.
    if (ops.some(isOversized) && !this.ops.some(isOversized)) return false;
    const key = fingerprint({ heap, ops });
    this.work += ops.length * WORK_PER_FINGERPRINTED_OP;
    if (this.tried.has(key)) return false;
    this.tried.add(key);
    this.work += ops.length + WORK_PER_TRIAL;
    const { violation, ops: needed = ops, tally } = await this.trial({ heap, ops }, false);
    this.work += Math.max(0, totalCalls(tally) - 2 * ops.length);
    if (!violation || !(isSameFault(this.best.violation, violation) || this.isCause(violation, needed)))
      return false;
    const candidate = { heap, ops: renumber(needed) };
    if (!isSimpler(candidate, this.best.case)) return false;
    this.best = { case: candidate, violation };
    this.improvements++;
    return true;
  }

  private isCause({ kind }: Violation, ops: readonly Op[]): boolean {
    const isCorruption = kind === 'overlap' || kind === 'canary' || kind === 'out-of-bounds';
    const isOrdinary = !this.ops.some((op) => isOversized(op) || (requestsMemory(op) && op.size === 0));
    const isRace = countPauses(this.ops) > 0 && countPauses(ops) > 0;
    return this.prefersCause && (this.best.violation.kind === 'hang' || isRace) && isCorruption && isOrdinary;
  }

  /** The best case's own calls with their results. */
  async steps(): Promise<readonly Step[]> {
    this.work += 4 * this.ops.length + WORK_PER_TRIAL;
    const { timeline } = await this.trial(this.best.case, true);
    return timeline?.steps.filter(({ implied }) => !implied) ?? [];
  }
}

/**
 * Offers `change` every run of items, longest runs first, from the end backwards. `items` is read anew after
 * each success. In a long case that resists, the short runs are left out: there are too many to try.
 */
export async function overRuns<T>(
  progress: Progress,
  items: () => readonly T[],
  change: (run: readonly T[], start: number) => Promise<boolean>,
  shortest = 1,
): Promise<void> {
  let list = items();
  let failures = 0;
  let wasted = 0;
  for (let length = list.length; length >= shortest; length = length === 1 ? 0 : Math.ceil(length / 2)) {
    for (let end = list.length; end >= shortest && !progress.spent; ) {
      const start = Math.max(0, end - length);
      const { trials } = progress;
      if (await change(list.slice(start, end), start)) {
        list = items();
        failures = 0;
        wasted = 0;
      } else {
        wasted += Math.max(1, progress.trials - trials) * progress.ops.length;
        if (++failures > PATIENCE.runs && wasted > PATIENCE.operations) return;
      }
      end = Math.min(length <= 3 ? end - 1 : start, list.length);
    }
  }
}
