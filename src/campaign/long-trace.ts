/** Replays a trace that is too long to hold, and looks for a case that shows its failure. */
import { excerptOf } from '../corpus/excerpt.js';
import { batchesOf, type FittedTrace } from '../corpus/fit-input.js';
import type { TracedOp } from '../corpus/trace-types.js';
import { MOST_CALLS } from '../corpus/traces/limits.js';
import { type Engine, Interrupted } from '../engine/engine.js';
import { type LongFailure, runLong } from '../engine/long-run.js';
import { grouped, plural } from '../model/describe.js';
import type { Case } from '../model/operation.js';
import { addTally, emptyTally } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { isSameFault } from '../search/shrink/progress.js';
import { explain, type Finding, unconfirmed } from './diagnose.js';
import { placeText } from './trace-notes.js';
import type { Verdict } from './verdict.js';

/** How many calls before a failure are tried as a case. Most faults need few, and each try costs what it holds. */
const EXCERPTS = [1000, 100_000];

export interface Watcher {
  readonly signal?: AbortSignal;
  readonly onProgress?: (activity: string) => void;
}

function recordAfresh(engine: Engine, given: Case): ReturnType<typeof explain> {
  engine.refresh();
  return explain(engine, given);
}

/** The blocks that were live shortly before the failure and the calls since, if those fail in the same way. */
async function failingExcerpt(
  engine: Engine,
  fitted: FittedTrace,
  violation: Violation,
  lastCall: number,
): Promise<{ finding: Finding; calls: number } | undefined> {
  for (const calls of EXCERPTS) {
    const excerpt = excerptOf(fitted, lastCall - calls, lastCall, MOST_CALLS.report);
    if (!excerpt) return undefined;
    // What the trace left behind in the target's own variables must not count.
    engine.refresh();
    // A recorded run takes several times the memory, so a plain one goes first.
    const fails = isSameFault(violation, (await engine.run(excerpt)).violation);
    const recorded = fails ? await recordAfresh(engine, excerpt) : undefined;
    const shown = recorded?.outcome.violation;
    if (shown) return { finding: { ...recorded, violation: shown, flaky: false }, calls };
    if (calls >= lastCall) return undefined;
  }
  return undefined;
}

async function findingFor(
  engine: Engine,
  fitted: FittedTrace,
  { violation, op, when }: LongFailure<TracedOp>,
  { notes }: Verdict,
): Promise<Finding> {
  const lastCall = op?.call ?? 0;
  const place = placeText(op, when);
  const located = { ...violation, message: `${violation.message} (${place})` };
  const excerpt = await failingExcerpt(engine, fitted, violation, lastCall).catch((error: unknown) => {
    // What was found must outlive an interruption.
    if (error instanceof Interrupted) return undefined;
    throw error;
  });
  if (excerpt) {
    const { finding, calls } = excerpt;
    if (calls < lastCall) {
      notes.push(
        `The case was cut from the trace: the ${plural(calls, 'call')} up to its failure, and the blocks that were live before them. ` +
          `In the trace itself: ${violation.message}`,
      );
    }
    const message = `${finding.violation.message} (the trace fails ${place})`;
    return { ...finding, violation: { ...finding.violation, message } };
  }
  const start =
    lastCall <= MOST_CALLS.shrink ? excerptOf(fitted, 0, lastCall, Number.POSITIVE_INFINITY) : undefined;
  if (!start) {
    notes.push(
      `No short case was found that fails too, and shrink takes no more than ${grouped(MOST_CALLS.shrink)} calls. ` +
        `The first ${plural(op?.line ?? 0, 'line')} of the trace show the failure, with --heap ${fitted.heap.size}.`,
    );
  }
  return unconfirmed({ violation: located, case: start ?? { heap: fitted.heap, ops: [] } });
}

/** Adds what it exercised to the verdict, even if it is interrupted. */
export async function replayLongTrace(
  engine: Engine,
  fitted: FittedTrace,
  verdict: Verdict,
  { signal, onProgress }: Watcher,
): Promise<Finding | undefined> {
  const total = grouped(fitted.trace.calls.length);
  let exercised = emptyTally();
  try {
    const { tally, failure } = await runLong(engine, {
      heap: fitted.heap,
      batches: () => batchesOf(fitted),
      signal,
      onProgress({ call }, soFar) {
        exercised = soFar;
        onProgress?.(`checked ${grouped(call)} of ${total} calls`);
      },
    });
    exercised = tally;
    if (!failure) return undefined;
    onProgress?.(`it fails ${placeText(failure.op, failure.when)}; looking for a shorter case`);
    return await findingFor(engine, fitted, failure, verdict);
  } finally {
    addTally(verdict.tally, exercised);
  }
}
