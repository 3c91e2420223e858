import { type Engine, Interrupted } from '../engine/engine.js';
import { type Case, renumber, type SystemChoice } from '../model/operation.js';
import { emptyTally, type Outcome } from '../model/outcome.js';
import type { RunOptions } from '../model/run-case.js';
import { countPauses } from '../model/threads/threads.js';
import type { FailingCase, Violation } from '../model/violation.js';
import { isSameFault, Progress } from '../search/shrink/progress.js';
import { shrink } from '../search/shrink/shrink.js';
import type { Relaxation } from './defaults/unmet-defaults.js';

/** A failing case, with a recorded run that shows it. */
export interface Finding extends FailingCase {
  readonly outcome: Outcome;
  readonly flaky: boolean;
  /** Carried over from the case that this one was shrunk from. */
  readonly knownToFail?: boolean;
  /** The flag under which it is legal or never arises. Absent for a plain fault. */
  readonly unless?: Relaxation;
  /** The allocator's pointers do not move with the heap that it is given. */
  readonly ignoresBase?: boolean;
  /** The choices of the case's system without which it is gone. */
  readonly needsSystem?: readonly SystemChoice[];
}

interface DiagnosisOptions {
  readonly shrinks: boolean;
  readonly signal?: AbortSignal;
  /** Lets a hang be shrunk to the corruption behind it. */
  readonly prefersCause?: boolean;
  /** Spares the confirmation of a shrunk failure that will not be reported. */
  readonly isKnown?: (shrunk: FailingCase) => boolean;
}

/** A last resort for very slow targets; ordinarily the shrinker's count of work ends it. */
const LONGEST_SHRINK_MS = 25_000;
/** While shrinking a hang, a call this slow is taken for one. The result is confirmed with the full timeout. */
const HANG_SUSPICION_MS = 40;
const LONGEST_SUSPICION_MS = 1000;
const FLAKY_TRIES = 8;

export function unconfirmed(failing: FailingCase, flaky = false): Finding {
  return { ...failing, flaky, outcome: { violation: failing.violation, tally: emptyTally() } };
}

/** Runs the case with a timeline. If a probe trips an ordinary check, its calls become the case. */
export async function explain(
  engine: Engine,
  given: Case,
  record: RunOptions['record'] = 'calls',
): Promise<{ case: Case; outcome: Outcome }> {
  const outcome = await engine.run(given, { record });
  const { violation, ops = [], timeline } = outcome;
  const ownSteps = timeline?.steps.filter(({ implied, isResumed }) => !implied && !isResumed).length ?? 0;
  // A recorded run knows the places of its preemptions, which a case file keeps.
  if (violation && ops.length === given.ops.length && countPauses(ops) > 0)
    return { case: { ...given, ops }, outcome };
  const calls = ops.filter(({ kind }) => kind !== 'resume').length;
  if (!violation || calls <= ownSteps) return { case: given, outcome };
  const explicit = { ...given, ops };
  const again = await engine.run(explicit, { record });
  return again.violation ? { case: explicit, outcome: again } : { case: given, outcome };
}

/** Runs the case in a fresh process, and a few more times to see whether it always fails. */
async function confirm(engine: Engine, failing: FailingCase): Promise<Finding | undefined> {
  const { kind, killedProcess } = failing.violation;
  const costly = kind === 'hang' || killedProcess || failing.case.ops.length > 10_000;
  engine.refresh();
  for (let tries = 0; tries < (costly ? 1 : FLAKY_TRIES); tries++) {
    const { case: shown, outcome } = await explain(engine, failing.case);
    const { violation } = outcome;
    if (!violation) continue;
    let flaky = tries > 0;
    const repeats = costly ? 0 : kind === 'crash' ? 1 : 3;
    for (let i = 0; i < repeats && !flaky; i++) flaky = !(await engine.run(shown)).violation;
    return { case: shown, outcome, violation, flaky };
  }
  return undefined;
}

function probesFor({ probe }: Violation): RunOptions['probes'] {
  return probe?.type === 'refill' || probe?.type === 'cycle' ? 'all' : 'capacity';
}

/** A limit that the target's set-up keeps, or a case of no calls would seem to hang. */
async function limitForShrinking(engine: Engine, { heap, ops }: Case): Promise<number> {
  let timeout = HANG_SUSPICION_MS;
  for (; ops.length > 0 && timeout < LONGEST_SUSPICION_MS; timeout *= 2) {
    const { violation } = await engine.run({ heap, ops: [] }, { probes: 'none', timeout });
    if (violation?.kind !== 'hang') break;
  }
  return timeout;
}

/** Shrinks a failure and confirms the result. When interrupted, it gives the best case that is known to fail. */
export async function diagnose(
  engine: Engine,
  found: FailingCase,
  options: DiagnosisOptions,
): Promise<Finding> {
  const original = { ...found, case: { heap: found.case.heap, ops: renumber(found.case.ops) } };
  const probes = probesFor(found.violation);
  let timeout: number | undefined;
  const deadline = performance.now() + LONGEST_SHRINK_MS;
  const progress = new Progress(
    original,
    engine.info.declarations,
    (candidate, record) => engine.run(candidate, { probes, timeout, record: record ? 'calls' : undefined }),
    () => Boolean(options.signal?.aborted) || performance.now() > deadline,
    options.prefersCause,
  );
  engine.expectRefresh?.();
  try {
    if (options.shrinks && found.violation.kind === 'hang')
      timeout = await limitForShrinking(engine, found.case);
    if (options.shrinks) await shrink(progress);
    if (options.isKnown?.(progress.best)) return unconfirmed(progress.best);
    const shrunk = await confirm(engine, progress.best);
    if (shrunk && isSameFault(progress.best.violation, shrunk.violation)) return shrunk;
    const unshrunk = progress.improvements > 0 ? await confirm(engine, original) : undefined;
    return unshrunk ?? shrunk ?? unconfirmed(original, true);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    // Only the original has had the full timeout.
    return unconfirmed(progress.best.violation.kind === 'hang' ? original : progress.best);
  }
}
