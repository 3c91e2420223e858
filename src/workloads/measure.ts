import { type Backstop, describeDuration, finishesWithin } from '../engine/guard.js';
import { InputError, messageOf } from '../input-error.js';
import { MAX_HEAP_SIZE } from '../model/arena.js';
import { isDeliberate } from '../model/crash.js';
import type { HeapSpec } from '../model/operation.js';
import {
  type ResolvedDeclarations,
  type Subject,
  TargetFault,
  type WideAllocator,
} from '../model/subject.js';
import { adapt } from './adapt.js';
import { Footprint, PAGE_SIZE } from './footprint.js';
import type { Budget, Measurement } from './measurement.js';
import { demandOf, type Script } from './script.js';
import { ScriptRunner } from './script-runner.js';
import type { Workload } from './workloads.js';

/** Calls timed together: enough to dwarf the clock's cost, few enough to fit between interruptions. */
const STRETCH = 512;
const STILL_IMPROVING = 0.9;
const WORST_CALL_PASSES = 3;
/** Heaps are tried in turn, each this many times the workload's needs, until nothing is refused. */
const HEAP_FACTORS = [2, 8];
const LEAST_HEAP = 2 ** 18;
const HANG_GRACE_MS = 1000;

/** Ends a measurement that has no figures to give. */
class Unmeasurable extends Error {
  constructor(
    readonly status: 'not-applicable' | 'too-slow',
    reason: string,
  ) {
    super(reason);
  }
}

/** Plays one workload on one target. */
export function measure(
  subject: Subject,
  workload: Workload,
  budget: Budget,
  backstop?: Backstop,
): Measurement {
  try {
    return new Measurer(subject, budget, backstop).measure(workload);
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (error instanceof Unmeasurable) return { status: error.status, reason: error.message };
    if (subject.declarations.whenFull === 'aborts' && isDeliberate(error))
      return { status: 'not-applicable', reason: 'ran out of memory' };
    const status = error instanceof TargetFault && error.kind === 'hang' ? 'hang' : 'crash';
    return { status, reason: messageOf(error) };
  }
}

/** Roomy heaps for a script, smallest first, within what the target takes. */
function heapsFor(script: Script, declarations: ResolvedDeclarations): HeapSpec[] {
  const { peakBytes, peakBlocks, totalBytes } = demandOf(script);
  const { granularity, minHeap, maxHeap, heapCapped, minSize, alignment } = declarations;
  const perBlock = minSize + Math.max(alignment, 16);
  const needed =
    declarations.reclaims === 'never'
      ? totalBytes + perBlock * script.calls.length
      : peakBytes + perBlock * peakBlocks;
  const limit = heapCapped ? maxHeap : MAX_HEAP_SIZE;
  const sizes = HEAP_FACTORS.map((factor) => {
    const wanted = 2 ** Math.ceil(Math.log2(Math.max(needed * factor, LEAST_HEAP)));
    return Math.max(Math.floor(Math.min(wanted, limit) / granularity) * granularity, minHeap);
  });
  const base = Math.ceil(PAGE_SIZE / granularity) * granularity;
  return [...new Set(sizes)].map((size) => ({ base, size }));
}

interface Survey {
  readonly heap: HeapSpec;
  readonly script: Script;
  readonly notes: readonly string[];
  readonly footprint: Footprint;
  readonly refused: number;
  readonly calls: number;
}

class Measurer {
  constructor(
    private readonly subject: Subject,
    private readonly budget: Budget,
    private readonly backstop: Backstop | undefined,
  ) {}

  measure(workload: Workload): Measurement {
    const survey = this.surveyOnBestHeap(workload);
    const { footprint, refused, calls, heap } = survey;
    if (footprint.bytes() === 0) throw new Unmeasurable('not-applicable', 'refused every request');
    const notes = [...survey.notes];
    if (refused > 0) notes.push(`refused ${refused} requests, so it did less work`);
    if (footprint.utilisation() > 1) notes.push('its blocks overlap');
    return {
      status: 'ok',
      calls,
      callsPerSecond: Math.round((calls / this.passTime(survey)) * 1000),
      worstCallNs: Math.round(this.worstCall(survey) * 1e6),
      peakUtilisation: footprint.utilisation(),
      fragmentation: footprint.fragmentation(),
      footprintBytes: footprint.bytes(),
      heapBytes: heap.size,
      refused,
      notes,
    };
  }

  private surveyOnBestHeap(workload: Workload): Survey {
    const { declarations } = this.subject;
    let best: Survey | undefined;
    const tryHeap = (heap: HeapSpec): void => {
      const allocator = this.open(heap);
      const survey = allocator && this.survey(workload, heap, allocator);
      if (survey && (!best || survey.refused < best.refused)) best = survey;
    };
    for (const heap of heapsFor(workload.script, declarations)) if (best?.refused !== 0) tryHeap(heap);
    // It may decline sizes that it never declared.
    if (!best)
      heapsFor(workload.script, { ...declarations, heapCapped: true })
        .slice(0, 1)
        .forEach(tryHeap);
    if (!best) throw new Unmeasurable('not-applicable', 'declined every heap; name its sizes with --heap');
    return best;
  }

  /** An untimed pass that notes where each block goes. It also warms the code up. */
  private survey(workload: Workload, heap: HeapSpec, allocator: WideAllocator): Survey {
    const adapted = adapt(workload, this.subject.declarations, allocator);
    if ('unfit' in adapted) throw new Unmeasurable('not-applicable', adapted.unfit);
    const { script } = adapted;
    const runner = new ScriptRunner(allocator, script, this.subject.declarations.alignment);
    const footprint = new Footprint();
    this.pass(script, (start, end) => {
      for (let step = start; step < end; step++) {
        runner.play(step, step + 1);
        const block = script.blocks[step];
        const [ptr, size] = [runner.pointers[block], runner.sizes[block]];
        if (ptr === 0) footprint.remove(step, block);
        else
          footprint.place(
            step,
            block,
            ptr,
            size,
            Math.min(allocator.usableSize?.(ptr) || size, MAX_HEAP_SIZE),
          );
      }
    });
    return {
      ...adapted,
      heap,
      footprint,
      refused: runner.refused,
      calls: script.calls.length - runner.skipped,
    };
  }

  /**
   * In milliseconds. Whatever else the machine does can only slow a stretch of calls, so each counts at its
   * fastest. Passes go on past the deadline while the compiler is still making them faster.
   */
  private passTime(survey: Survey): number {
    const deadline = performance.now() + this.budget.time;
    const stretches = Math.ceil(survey.script.calls.length / STRETCH);
    const best = new Float64Array(stretches).fill(Number.POSITIVE_INFINITY);
    let total = Number.POSITIVE_INFINITY;
    for (let improving = true; improving || performance.now() < deadline; ) {
      const runner = this.freshPlayer(survey);
      this.pass(survey.script, (start, end) => {
        const before = performance.now();
        runner.play(start, end);
        best[start / STRETCH] = Math.min(best[start / STRETCH], performance.now() - before);
      });
      const previous = total;
      total = best.reduce((sum, time) => sum + time);
      improving = total < previous * STILL_IMPROVING;
    }
    return total;
  }

  /** In milliseconds. A slow call is slow on every pass; a pause of the machine or the runtime is not. */
  private worstCall(survey: Survey): number {
    const best = new Float64Array(survey.script.calls.length).fill(Number.POSITIVE_INFINITY);
    for (let pass = 0; pass < WORST_CALL_PASSES; pass++) {
      const runner = this.freshPlayer(survey);
      this.pass(survey.script, (start, end) => {
        for (let step = start, before = performance.now(); step < end; step++) {
          runner.play(step, step + 1);
          const after = performance.now();
          best[step] = Math.min(best[step], after - before);
          before = after;
        }
      });
    }
    return best.reduce((worst, time) => Math.max(worst, time), 0);
  }

  /** Plays a whole script in stretches, unless that outlasts the timeout. */
  private pass(script: Script, play: (start: number, end: number) => void): void {
    const { length } = script.calls;
    const started = performance.now();
    this.watched(() => {
      for (let step = 0; step < length; step += STRETCH) {
        const elapsed = performance.now() - started;
        if (step > 0 && elapsed > this.budget.timeout) {
          const progress = `${step} of ${length} calls in ${(elapsed / 1000).toFixed(1)} s`;
          throw new Unmeasurable('too-slow', `${progress}; raise --timeout to let it finish`);
        }
        play(step, Math.min(step + STRETCH, length));
      }
    });
  }

  private freshPlayer({ heap, script }: Survey): ScriptRunner {
    const allocator = this.open(heap);
    if (!allocator) throw new Unmeasurable('not-applicable', 'declined a heap that it had taken before');
    return new ScriptRunner(allocator, script, this.subject.declarations.alignment);
  }

  private open(heap: HeapSpec): WideAllocator | undefined {
    let allocator: WideAllocator | undefined;
    this.watched(() => {
      allocator = this.subject.open(heap, this.subject.declarations.zeroedHeap)?.allocator;
    });
    return allocator;
  }

  /** A slow pass gives up by itself after one timeout, so a task still running after two is stuck. */
  private watched(task: () => void): void {
    const { timeout } = this.budget;
    if (finishesWithin(2 * timeout + HANG_GRACE_MS, task, this.backstop)) return;
    throw new TargetFault('hang', `it made no progress for ${describeDuration(timeout)}`);
  }
}
