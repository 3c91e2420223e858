import type { WalkedBlock } from '../contract.js';
import { arenaLength } from './arena.js';
import type { Block } from './block.js';
import { describeValue } from './describe-value.js';
import type { HeapState, Observer } from './heap-state.js';
import { readWalk } from './inspection.js';
import { isMisuse, type Op, requestsMemory } from './operation.js';
import type { Step, Timeline } from './outcome.js';
import type { Span } from './regions.js';
import { TargetFault } from './subject.js';

/** Roughly how many walked entries a timeline may hold. */
const LAYOUT_BUDGET = 200_000;

/** Writes down the calls of a run, for reports. */
export class Recorder implements Observer, Timeline {
  readonly steps: Step[] = [];
  readonly layouts: { step: number; blocks: WalkedBlock[] }[] = [];
  implied = false;
  /** The last call that changed the watched byte away from its right value. */
  culprit: { step: number; call: string; sideCall?: string } | undefined;
  private nextLayoutStep = -1;
  protected wasIntact = false;

  constructor(
    /** The length of the case, if layouts are wanted. */
    private readonly layoutsOver: number | undefined,
    private readonly watched?: { address: number; byte: number },
  ) {}

  started(op: Op, from: number | undefined, state: HeapState): void {
    // The calls that it lets go on are steps of their own.
    if (op.kind === 'resume') return;
    if (this.steps.length === 0) this.takeLayout(state);
    this.steps.push({ op, implied: this.implied, from });
  }

  resumed(op: Op, from: number | undefined): void {
    this.steps.push({ op, implied: this.implied, from, isResumed: true });
  }

  stopped(text: string, isPaused: boolean): void {
    const { steps, last } = this;
    const before = steps.findLast((step) => step !== last && step.op === last.op);
    const waitsAsBefore =
      !isPaused && last.isResumed && before?.stop?.split(' at ')[0] === text.split(' at ')[0];
    if (waitsAsBefore && this.culprit?.step !== steps.length - 1) steps.pop();
    else last.stop = text;
  }

  returned(result: unknown, state: HeapState): void {
    const refused = result === null || result === 0;
    this.last.result = refused ? null : Number.isFinite(result) ? Number(result) : describeValue(result);
    if (typeof this.last.result === 'number') this.last.region = state.regionAt(this.last.result);
  }

  refusedMemory(): void {
    this.last.wasRefusedMemory = true;
  }

  freed(ids: number[]): void {
    this.last.freed = ids;
  }

  moved({ id, ptr, usable }: Block, state: HeapState): void {
    this.last.moved ??= [];
    this.last.moved.push({ id, ptr, usable, region: state.regionAt(ptr) });
  }

  reshaped(regions: readonly Span[]): void {
    this.last.heap = regions;
  }

  finished(op: Op, state: HeapState): void {
    if (requestsMemory(op) && this.last.result !== null) this.last.usable = state.live.get(op.id)?.usable;
    if (!isMisuse(op)) this.takeLayout(state);
  }

  entering(state: HeapState): void {
    this.wasIntact = this.isIntact(state);
  }

  left(state: HeapState): void {
    if (this.wasIntact && !this.isIntact(state))
      this.culprit = { step: this.steps.length - 1, call: state.call, sideCall: state.inside || undefined };
  }

  private get last(): Step {
    return this.steps[this.steps.length - 1];
  }

  private isIntact(state: HeapState): boolean {
    if (!this.watched) return false;
    const { address, byte } = this.watched;
    const readable = state.given ? address < arenaLength(state.heap) : state.holds(address, 1);
    return readable && state.byteAt(address) === byte;
  }

  private takeLayout(state: HeapState): void {
    const step = this.steps.length - 1;
    if (this.layoutsOver === undefined || step < this.nextLayoutStep || !state.isQuiet) return;
    try {
      const blocks = readWalk(state) ?? [];
      if (blocks.length > 0) this.layouts.push({ step, blocks });
      this.nextLayoutStep = step + 1 + Math.floor((blocks.length * this.layoutsOver) / LAYOUT_BUDGET);
    } catch (error) {
      // A picture must not change the verdict: the inspection will judge this walk in its turn.
      if (error instanceof TargetFault && error.kind === 'hang') throw error;
      state.leave();
    }
  }
}
