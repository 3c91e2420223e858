import { InputError } from '../input-error.js';
import { probeLargestFree, probeRecovery } from './capacity.js';
import { checkCanary, checkContents, checkGuards } from './content-checks.js';
import { crashViolation } from './crash.js';
import { type OnFreshHeap, surveyFreshHeap, UNSURVEYED } from './fresh-heap.js';
import { abortedForWantOfRoom } from './full-heap.js';
import type { Observer, SessionOptions } from './heap-state.js';
import { checkFootprint, probeLeaks } from './leaks/index.js';
import { type HeapSpec, isSystemEvent, type Op } from './operation.js';
import { emptyTally, type Outcome, type Tally } from './outcome.js';
import { recheckUsableSize } from './placement-checks.js';
import type { Recorder } from './recorder.js';
import { OutOfTime, Session } from './session.js';
import { countCalls } from './statistics.js';
import { OPTIONAL_METHODS, type Subject, TargetFault } from './subject.js';
import { ThreadedSession } from './threads/threaded-session.js';
import { type Violation, ViolationError } from './violation.js';

/** How much of the epilogue follows the frees and the guards. Each level begins with the one before. */
export type Probes = 'none' | 'capacity' | 'cycles' | 'all';

/** Is told of each call before it is made, so that the calls are known if the process dies. */
export interface CallJournal extends Observer {
  opening(heap: HeapSpec): void;
}

export interface CaseRunOptions extends Omit<SessionOptions, 'observer'> {
  readonly probes?: Probes;
  readonly recorder?: Recorder;
  readonly journal?: CallJournal;
}

/** One case from `create` to the end of the epilogue. Every way of checking a target goes through this. */
export class CaseRun {
  private fresh = UNSURVEYED;
  /** The session that the target's code last ran in; undefined during `create`. */
  private current: Session | undefined;
  private main: Session | undefined;
  /** How many operations were the case's own, once they are over. */
  private ownOps: number | undefined;
  /** `outOfTime` cut the case short. */
  wasDropped = false;
  /** The time that starting instances has taken. No check depends on it. */
  setUpMs = 0;
  private probing = false;
  private openedAt = 0;
  private readonly tally: Tally = emptyTally();

  constructor(
    private readonly subject: Subject,
    readonly heap: HeapSpec,
    private readonly options: CaseRunOptions = {},
  ) {}

  /** The largest block that a fresh heap serves, if probes are on and there is one. */
  get capacity(): number {
    return this.fresh.capacity;
  }

  /** Runs the case whose operations `drive` applies. */
  run(drive: (session: Session) => void): Outcome {
    try {
      const session = this.begin();
      if (session) {
        drive(session);
        this.finish(session);
      }
      return this.outcome(undefined);
    } catch (error) {
      this.wasDropped = error instanceof OutOfTime;
      return this.outcome(this.wasDropped ? undefined : this.judge(error));
    }
  }

  /** How long the call under way has lasted, in milliseconds. */
  stuckFor(): number {
    if (!this.current) return performance.now() - this.openedAt;
    return this.current.inside === undefined ? 0 : performance.now() - this.current.enteredAt;
  }

  /** The outcome of a run that was stopped from outside while a call was stuck. */
  interrupted(reason: string): Outcome {
    const call = this.current?.call ?? 'create()';
    return this.outcome(this.rootOf({ kind: 'hang', message: `${call}: ${reason}`, site: '' }));
  }

  /** Gives the session for the case's operations; undefined if the target declines the heap. */
  begin(): Session | undefined {
    const { subject, options } = this;
    if (options.probes !== 'none') this.fresh = surveyFreshHeap(subject, this.heap, this.onFreshHeap);
    const session = this.open(options.recorder ?? options.journal, options.outOfTime);
    this.main = session;
    this.tally[session ? 'heapsAccepted' : 'heapsDeclined']++;
    if (!session) return undefined;
    session.inspector.start();
    return session;
  }

  /** The epilogue. */
  finish(session: Session): void {
    const { recorder, journal } = this.options;
    session.finishCalls();
    // An allocator that was refused memory may give up what it had half built, or never ask again.
    const wasShort = session.refusals.lastRefused !== undefined;
    const probes = wasShort ? 'none' : (this.options.probes ?? 'all');
    session.refusals.waiting = undefined;
    this.endOwnOps(session);
    if (session.abort && !abortedForWantOfRoom(session, this.onFreshHeap)) {
      this.current = session;
      throw new ViolationError(session.abort);
    }
    if (session.over) return;
    const ownOps = session.applied.length;
    if (recorder) recorder.implied = true;

    const reclaims = session.declarations.reclaims !== 'never';
    // Each thread may set memory aside and keep it to itself, so only repeats of a case with threads can show a loss.
    const isWhole = !session.usedThreads;
    if (reclaims && !wasShort && isWhole) checkFootprint(session);
    // Before the frees, so that damage is not hidden behind the crash that it may cause.
    for (const block of session.live.oldestFirst()) {
      checkCanary(session, block);
      recheckUsableSize(session, block);
    }
    checkGuards(session);
    const stats = session.inspector.inspect(ownOps);
    if (probes !== 'none' && isWhole) this.asProbe(() => probeLargestFree(session, stats));
    if (session.over) return;
    session.freeAll();
    checkGuards(session);
    session.inspector.inspect(session.applied.length);
    if (probes === 'none') return;
    this.asProbe(() => {
      if ((isWhole && !probeRecovery(session, this.fresh, this.onFreshHeap)) || session.over) return;
      checkGuards(session);
      if (probes === 'capacity' || !reclaims) return;
      session.changeObserver(journal);
      const { capacity, onFreshHeap, tally } = this;
      const ops = session.applied.slice(0, ownOps).filter((op) => !isSystemEvent(op));
      probeLeaks({ session, ops, served: tally.served, capacity, onFreshHeap }, probes === 'all' && isWhole);
    });
  }

  /** The violation that a throw stands for. Anything that is not the target's doing is thrown on. */
  judge(error: unknown): Violation {
    if (error instanceof ViolationError) return this.rootOf(error.violation);
    const { current } = this;
    const targetThrew = current ? current.inside !== undefined : !(error instanceof InputError);
    if (!targetThrew) throw error;
    return this.rootOf(crashViolation(current?.call ?? 'create()', error));
  }

  /** A call that only looks at the heap may fail because of damage done earlier. That damage is then what counts. */
  private rootOf(violation: Violation): Violation {
    const { current } = this;
    if (!current) return { ...violation, sideCall: 'create' };
    const sideCall = current.inside || undefined;
    if (!sideCall && violation.kind !== 'stats' && violation.kind !== 'walk') return violation;
    if (sideCall) current.observer?.left?.(current);
    try {
      if (current.canaries.isOn) checkContents(current);
    } catch (damage) {
      if (damage instanceof ViolationError) return damage.violation;
      throw damage;
    }
    return { ...violation, sideCall };
  }

  private asProbe(probe: () => void): void {
    this.probing = true;
    probe();
    this.probing = false;
  }

  private open(observer: Observer | undefined, outOfTime?: () => boolean): Session | undefined {
    this.current = undefined;
    this.options.journal?.opening(this.heap);
    this.openedAt = performance.now();
    const instance = this.subject.open(this.heap, this.subject.declarations.zeroedHeap);
    this.setUpMs += performance.now() - this.openedAt;
    if (!instance) return undefined;
    const { names, nameOf, timed } = this.options;
    const Kind = instance.threads ? ThreadedSession : Session;
    this.current = new Kind(this.subject, this.heap, instance, {
      names,
      nameOf,
      timed,
      observer,
      outOfTime,
    });
    return this.current;
  }

  private readonly onFreshHeap: OnFreshHeap = (probe) => {
    try {
      const session = this.open(this.options.journal);
      if (!session) return undefined;
      session.canaries.sampleLargeBlocks();
      return probe(session);
    } catch (error) {
      if (error instanceof TargetFault && error.kind === 'hang') throw error;
      // A broken promise here is for a case of its own to show.
      this.judge(error);
      return undefined;
    }
  };

  private endOwnOps(session: Session): void {
    const { tally } = this;
    this.ownOps = session.applied.length;
    const { servedKinds, peakBytes, gaveUp, ...counts } = session.statistics;
    Object.assign(tally, counts, {
      servedKinds: [...servedKinds],
      smallestHeap: this.heap.size,
      largestHeap: this.heap.size,
    });
    if (session.given) tally.peakFill = Math.min(1, peakBytes / session.regions.bytes);
    tally.methods = OPTIONAL_METHODS.filter((method) => session.allocator[method] !== undefined);
    tally.warnings = session.instance.warnings;
  }

  /** What the run has shown, once it is over. */
  outcome(violation: Violation | undefined): Outcome {
    const { main, tally } = this;
    const { recorder } = this.options;
    if (main && this.ownOps === undefined) this.endOwnOps(main);
    if (main?.statistics.gaveUp) tally.probesGivenUp = 1;
    if (main) tally.calls = countCalls(main.applied);
    const timeline = recorder && { steps: recorder.steps, layouts: recorder.layouts };
    const followsRefusal = violation && !violation.probe && this.current?.memory.wasRefused?.();
    return {
      violation: followsRefusal ? { ...violation, followsRefusal } : violation,
      ops: violation && this.opsShowing(violation),
      tally,
      timeline,
    };
  }

  /** A probe that trips an ordinary check has found a case of its own: its calls become explicit. */
  private opsShowing(violation: Violation): readonly Op[] {
    const { main, current } = this;
    if (main && (violation.probe || (current === main && !this.probing)))
      return main.applied.slice(0, this.ownOps);
    return current?.applied ?? [];
  }
}
