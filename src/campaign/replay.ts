import { type CaseFile, caseOf } from '../corpus/case-format.js';
import { type CaseStore, directoryOf, sourcesOf } from '../corpus/corpus.js';
import { caseForTrace, type FittedTrace, heapFor, heapForTrace } from '../corpus/fit-input.js';
import { refuseRiskyOptions } from '../corpus/foreign-options.js';
import type { Input } from '../corpus/read-input.js';
import type { Trace } from '../corpus/trace-types.js';
import { MOST_CALLS } from '../corpus/traces/limits.js';
import { type Engine, Interrupted, LoadFailure } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { InputError } from '../input-error.js';
import type { Case } from '../model/operation.js';
import { addTally, type Tally } from '../model/outcome.js';
import { type Overrides, overridesIn } from '../targets/overrides.js';
import { slipsInOptions } from '../targets/slips.js';
import { kindOf } from '../targets/sources.js';
import { type LoadOptions, specFor, type TargetLike, type TargetSpec } from '../targets/spec.js';
import { withCause } from './causes.js';
import { explain, type Finding } from './diagnose.js';
import { replayLongTrace, type Watcher } from './long-trace.js';
import { notesOnSchedule, notesOnThreadsNeeded } from './notes.js';
import { savedFinding } from './saved-finding.js';
import { failureNote, forkNote, heapNote } from './trace-notes.js';
import { vacuity } from './vacuity.js';
import { emptyVerdict, keep, type Verdict, withoutOps } from './verdict.js';

/** Cases up to this length are recorded at once; longer ones only after they have failed. */
const SHORT_CASE = 2000;
const FLAKY_REPLAYS = 20;

/** The target to run an input on: the one given, else its own. The case's options hold unless overridden. */
export function specForInput(input: Input, target: TargetLike | undefined, options: LoadOptions): TargetSpec {
  const saved = input.type === 'case' ? input.saved : undefined;
  const chosen = target ?? (saved && sourcesOf(saved, input.file));
  if (chosen === undefined) {
    throw new InputError(
      `${input.file ?? 'The case'} does not name a target. Name one with --target, or the "target" option.`,
    );
  }
  const { timeout, ...others } = optionsInForce(saved, options.overrides);
  const directory =
    saved && options.overrides.cflags === undefined ? directoryOf(saved, input.file) : undefined;
  const spec = specFor(chosen, {
    ...options,
    overrides: overridesIn(others),
    directory,
    timeout: options.timeout ?? timeout,
    warnings: [
      ...(options.warnings ?? []),
      ...slipsInOptions("the case's option", saved?.options ?? {}, ['timeout']),
    ],
  });
  if (target !== undefined && mayCompile(spec)) distrustOptions(input, options.overrides);
  return spec;
}

/** A module may export a compiled target. */
function mayCompile({ object, declared, sources = [] }: TargetSpec): boolean {
  if (object || declared) return declared?.compiled === 'native';
  return !sources.some((source) => ['reference', 'wasm'].includes(kindOf(source) ?? ''));
}

/** For a case that is to run on a target of the user's choice: what `given` does not replace must be harmless. */
export function distrustOptions(input: Input, given: Overrides): void {
  if (input.type !== 'case') return;
  const { file, saved } = input;
  const replaced = overridesIn(given);
  const own = Object.entries(saved.options ?? {}).filter(([key]) => !(key in replaced));
  refuseRiskyOptions(Object.fromEntries(own), file ?? 'The case', directoryOf(saved, file));
}

/** A case's own options, except where others are given. */
export function optionsInForce(
  saved: CaseFile | undefined,
  given: Overrides,
): NonNullable<CaseFile['options']> {
  return { ...saved?.options, ...overridesIn(given) };
}

async function fitTrace(trace: Trace, engine: Engine): Promise<FittedTrace> {
  const { declarations } = engine.info;
  const heap = heapForTrace(trace, declarations);
  const { methods } = (await engine.run({ heap, ops: [] }, { probes: 'none' })).tally;
  const roomy = methods.includes('free') ? heap : heapForTrace(trace, { ...declarations, reclaims: 'never' });
  return { trace, heap: roomy, methods };
}

/** The input as a case on a heap that the target accepts. */
export async function caseFor(input: Input, engine: Engine): Promise<Case> {
  if (input.type === 'trace') return caseForTrace(await fitTrace(input.trace, engine));
  return { ...caseOf(input.saved), heap: heapFor(input.saved.heap, engine.info.declarations) };
}

async function observe(engine: Engine, given: Case): Promise<Omit<Finding, 'violation'>> {
  if (given.ops.length <= SHORT_CASE) return { ...(await explain(engine, given)), flaky: false };
  const outcome = await engine.run(given);
  const recorded = outcome.violation && (await explain(engine, given));
  return recorded?.outcome.violation
    ? { ...recorded, flaky: false }
    : { case: given, outcome, flaky: Boolean(recorded) };
}

/** Runs a saved case or a trace; one that is known to be flaky, until it fails or has had many chances to. */
export async function rerun(
  engine: Engine,
  given: Case,
  isFlaky = false,
): Promise<{ finding?: Finding; tally: Tally }> {
  for (let triesLeft = isFlaky ? FLAKY_REPLAYS : 1; ; triesLeft--) {
    const { case: shown, outcome, flaky } = await observe(engine, given);
    const { violation, tally } = outcome;
    if (violation) return { finding: { case: shown, outcome, violation, flaky: flaky || isFlaky }, tally };
    if (triesLeft === 1) return { tally };
  }
}

async function replayCase(saved: CaseFile, engine: Engine, verdict: Verdict): Promise<Finding | undefined> {
  const given = await caseFor({ type: 'case', saved }, engine);
  if (given.heap.base !== saved.heap.base || given.heap.size !== saved.heap.size) {
    verdict.notes.push(
      `The heap became ${given.heap.size} bytes at ${given.heap.base}, to suit the target. --heap allows other sizes.`,
    );
  }
  const { finding, tally } = await rerun(engine, given, saved.flaky);
  addTally(verdict.tally, tally);
  verdict.notes.push(...notesOnThreadsNeeded([saved], engine.info), ...notesOnSchedule(tally));
  return finding && withCause(engine, finding);
}

async function replayWholeTrace(
  engine: Engine,
  fitted: FittedTrace,
  verdict: Verdict,
): Promise<Finding | undefined> {
  const given = caseForTrace(fitted);
  const { finding, tally } = await rerun(engine, given);
  addTally(verdict.tally, tally);
  if (finding) verdict.notes.push(...failureNote(fitted, given.ops, finding));
  return finding;
}

async function replayTrace(
  trace: Trace,
  engine: Engine,
  verdict: Verdict,
  watcher: Watcher,
): Promise<Finding | undefined> {
  verdict.notes.push(...forkNote(trace));
  const fitted = await fitTrace(trace, engine);
  // A trace that a page can show is held whole, so that its failure comes with all its calls and their results.
  const finding =
    trace.calls.length <= MOST_CALLS.report
      ? await replayWholeTrace(engine, fitted, verdict)
      : await replayLongTrace(engine, fitted, verdict, watcher);
  // Where no case was found for a long trace's failure, there is nothing to experiment on.
  if (finding) return finding.case.ops.length > 0 ? withCause(engine, finding) : finding;
  verdict.notes.push(...heapNote(fitted, verdict));
  // A mended allocator may rightly refuse all of a shrunk case, but a trace that it refuses has tested nothing.
  return vacuity(verdict);
}

export interface ReplayHooks {
  readonly onProgress?: Watcher['onProgress'];
  /** Where to save the failing case of a trace that is itself too long to shrink. */
  readonly storeFor?: (verdict: Verdict) => CaseStore;
}

/** Replays one input. `afterwards` may go on to use the engine, and amend the verdict. */
export async function replayInput(
  input: Input,
  spec: TargetSpec,
  signal: AbortSignal | undefined,
  afterwards?: (engine: Engine, verdict: Verdict) => Promise<void>,
  { onProgress, storeFor }: ReplayHooks = {},
): Promise<Verdict> {
  const started = performance.now();
  const saved = input.type === 'case' ? input.saved : undefined;
  const skippedFrees = input.type === 'trace' ? input.trace.skippedFrees : 0;
  const verdict = {
    ...emptyVerdict(spec),
    runs: 1,
    seed: saved?.seed,
    input: { file: input.file, isTrace: !saved, skippedFrees },
  };
  const note = (finding: Finding | undefined): void => {
    if (!finding) return;
    const needsFile =
      input.type === 'trace' && input.trace.calls.length > MOST_CALLS.shrink && finding.case.ops.length > 0;
    const kept = needsFile && storeFor ? keep(finding, verdict, storeFor(verdict)) : undefined;
    if (kept?.warning) verdict.notes.push(`The case was not saved: ${kept.warning}`);
    verdict.findings.push(kept?.file ? kept : savedFinding(finding, verdict, { file: input.file, saved }));
  };
  let engine: Engine | undefined;
  try {
    // A trace may have been cut short by the signal.
    if (input.type === 'trace' && signal?.aborted) throw new Interrupted();
    engine = await openEngine(spec, signal);
    verdict.info = engine.info;
    verdict.notes.push(...(engine.info.notes ?? []));
    note(
      input.type === 'case'
        ? await replayCase(input.saved, engine, verdict)
        : await replayTrace(input.trace, engine, verdict, { signal, onProgress }),
    );
    await afterwards?.(engine, verdict);
  } catch (error) {
    if (error instanceof LoadFailure) note(withoutOps(error.violation, saved?.heap));
    else if (error instanceof Interrupted) verdict.interrupted = true;
    else throw error;
  } finally {
    engine?.close();
  }
  verdict.elapsedMs = performance.now() - started;
  return verdict;
}
