import type { Engine, TargetInfo, TrialOptions } from '../../engine/engine.js';
import { fitHeap } from '../../model/limits.js';
import type { Case, HeapSpec, Op } from '../../model/operation.js';
import type { Step } from '../../model/outcome.js';
import type { FailingCase, Violation } from '../../model/violation.js';
import { isSameFault } from '../../search/shrink/progress.js';

export type Assumptions = NonNullable<TrialOptions['assuming']>;

/** An experiment only steers the search, which confirms what it finds, so a call this slow may pass for a hang. */
const SLOW_CALL_MS = { afterHang: 40, otherwise: 250 };

function isLoss({ kind }: Violation): boolean {
  return kind === 'coalescing' || kind === 'leak';
}

/** Puts questions about one finding to its target. */
export class Experiments {
  readonly info: TargetInfo;
  readonly heap: HeapSpec;
  readonly ops: readonly Op[];
  readonly violation: Violation;
  private readonly timeout: number;

  constructor(
    private readonly engine: Engine,
    found: FailingCase,
  ) {
    this.info = engine.info;
    this.heap = found.case.heap;
    this.ops = found.case.ops;
    this.violation = found.violation;
    this.timeout = SLOW_CALL_MS[found.violation.kind === 'hang' ? 'afterHang' : 'otherwise'];
  }

  /** Whether the finding is gone under these assumptions, or with these changes to its case. Another may show. */
  async isCured(assuming: Assumptions, changes: Partial<Case> = {}): Promise<boolean> {
    const { heap, ops, violation, timeout } = this;
    const probes = violation.probe ? 'all' : 'none';
    const now = (await this.engine.run({ heap, ops, ...changes }, { assuming, probes, timeout })).violation;
    return !now || !(isSameFault(violation, now) || (isLoss(violation) && isLoss(now)));
  }

  /** Makes these calls. A smaller alignment is let pass, since it would hide the answer to every other question. */
  async observe(
    ops: readonly Op[],
    heap = this.heap,
    assuming: Assumptions = {},
  ): Promise<{ steps: readonly Step[]; violation?: Violation }> {
    const { timeline, violation } = await this.engine.run(
      { heap, ops },
      { assuming: { alignment: 1, ...assuming }, probes: 'none', record: 'calls', timeout: this.timeout },
    );
    return { steps: timeline?.steps.filter(({ implied }) => !implied) ?? [], violation };
  }

  /** Whether the heap serves its largest block again after these calls. */
  async recovers(ops: readonly Op[]): Promise<boolean> {
    const options = { assuming: { alignment: 1 }, probes: 'capacity', timeout: this.timeout } as const;
    return (await this.engine.run({ heap: this.heap, ops }, options)).violation?.kind !== 'coalescing';
  }

  /** The finding's heap, with at least this many bytes if the target takes that. */
  async heapWithRoom(bytes: number): Promise<HeapSpec> {
    const size = Math.max(this.heap.size, 2 ** Math.ceil(Math.log2(bytes)));
    const heap = fitHeap({ ...this.heap, size }, this.info.declarations);
    const { tally, violation } = await this.engine.run(
      { heap, ops: [] },
      { probes: 'none', timeout: this.timeout },
    );
    return tally.heapsAccepted > 0 && !violation ? heap : this.heap;
  }
}

/** The pointers that these calls returned. */
export function pointersIn(steps: readonly Step[]): number[] {
  return steps.flatMap(({ result }) => (typeof result === 'number' ? result : []));
}
