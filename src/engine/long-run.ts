import type { HeapSpec, Op } from '../model/operation.js';
import { emptyTally, type Tally } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { type Engine, Interrupted } from './engine.js';

export interface LongRun<T extends Op> {
  readonly heap: HeapSpec;
  /** Gives the same operations each time that it is called. */
  batches(): Iterable<readonly T[]>;
  /** Hears, after each batch, its last operation and the tally so far. */
  onProgress?(latest: T, tally: Tally): void;
  readonly signal?: AbortSignal;
}

export interface LongFailure<T> {
  readonly violation: Violation;
  /** The last operation that was begun. */
  readonly op: T | undefined;
  /** `'in'` that operation, `'after'` it in the epilogue, or at some time `'by'` its end. */
  readonly when: 'in' | 'after' | 'by';
}

export interface LongOutcome<T> {
  readonly tally: Tally;
  readonly failure?: LongFailure<T>;
}

/** The batches, and then an empty one for the epilogue. */
function* partsOf<T>(batches: Iterable<readonly T[]>): Generator<{ ops: readonly T[]; isLast: boolean }> {
  for (const ops of batches) if (ops.length > 0) yield { ops, isLast: false };
  yield { ops: [], isLast: true };
}

/**
 * Runs a case that is too long to hold, a batch at a time. It starts again if it was stopped with no call stuck, and
 * once if the process dies: that time, the calls of the fatal batch are journaled, to learn which one it is.
 */
export async function runLong<T extends Op>(engine: Engine, run: LongRun<T>): Promise<LongOutcome<T>> {
  let patience = 1;
  let death: (LongOutcome<T> & { readonly part: number }) | undefined;
  for (;;) {
    let tally = emptyTally();
    let latest: T | undefined;
    let part = 0;
    for (const { ops, isLast } of partsOf(run.batches())) {
      if (run.signal?.aborted) throw new Interrupted();
      const isJournaled = part === death?.part;
      const result = await engine.runPart({
        heap: run.heap,
        ops,
        isFirst: part === 0,
        isLast,
        patience,
        isJournaled,
      });
      if (result.type === 'slow') {
        patience *= 2;
        break;
      }
      if (result.type !== 'died') tally = result.tally;
      latest = ops.at(-1) ?? latest;
      if (result.type === 'passed') {
        // A death that the second run did not repeat is still reported.
        if (isLast) return death ?? { tally };
        run.onProgress?.(latest as T, tally);
        part++;
        continue;
      }
      const { violation, index } = result;
      const op = index === undefined ? undefined : ops.at(index);
      const failure = { violation, op: op ?? latest, when: op ? 'in' : isLast ? 'after' : 'by' } as const;
      if (result.type === 'failed' || death) return { tally, failure };
      death = { tally, failure, part };
      break;
    }
  }
}
