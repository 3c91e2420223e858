import { fileURLToPath } from 'node:url';
import { Campaign } from './campaign/campaign.js';
import { type CheckOptions, checkOptions, type ReplayOptions, randomSeed } from './campaign/options.js';
import { replayInput, specForInput } from './campaign/replay.js';
import type { CaseFile } from './corpus/case-format.js';
import type { Input } from './corpus/read-input.js';
import { blameInput } from './input-error.js';
import { type Failure, type Result, resultOf } from './report/result.js';
import { overridesIn } from './targets/overrides.js';
import { specFor, type TargetLike } from './targets/spec.js';

const DEFAULT_RUNS = 2000;

type ReplaySource = string | URL | Failure | CaseFile;

/** Replays the target's saved cases, then fuzzes it. A violation is a result; only bad input rejects. */
export async function check(target: TargetLike, options: CheckOptions = {}): Promise<Result> {
  const warnings = checkOptions(options);
  const {
    time,
    timeout,
    signal,
    corpus = 'corpus',
    keepGoing,
    bail,
    workers,
    shard,
    shrink: shrinks = true,
  } = options;
  const runs = options.runs ?? (time === undefined ? DEFAULT_RUNS : undefined);
  const seed = String(options.seed ?? randomSeed());
  try {
    const spec = specFor(target, { overrides: overridesIn(options), feedback: true, timeout, warnings });
    const campaign = new Campaign(spec, {
      seed,
      runs,
      time,
      corpus,
      keepGoing,
      bail,
      shrinks,
      workers,
      shard,
      signal,
    });
    return resultOf(await campaign.run());
  } catch (error) {
    throw blameInput(error);
  }
}

async function inputFrom(source: ReplaySource, signal: AbortSignal | undefined): Promise<Input> {
  const { readLongInput } = await import('./corpus/read-input.js');
  const { checkCaseFile } = await import('./corpus/case-schema.js');
  if (source instanceof URL) return readLongInput(fileURLToPath(source), signal);
  if (typeof source === 'string') return readLongInput(source, signal);
  const { case: saved, caseFile: file }: Partial<Failure> = Object(source);
  return { type: 'case', file, saved: checkCaseFile(saved ?? source, 'The case') };
}

/**
 * Runs one case or trace: a file, a failure, or a case. The paths in a case start from its file, so one that
 * comes without its failure is given its target in the options.
 */
export async function replay(source: ReplaySource, options: ReplayOptions = {}): Promise<Result> {
  const warnings = checkOptions(options);
  const { target, timeout, signal } = options;
  let input: Input | undefined;
  try {
    input = await inputFrom(source, signal);
    const spec = specForInput(input, target, { overrides: overridesIn(options), timeout, warnings });
    return resultOf(await replayInput(input, spec, signal));
  } catch (error) {
    throw blameInput(error);
  } finally {
    if (input?.type === 'trace') input.trace.calls.close();
  }
}
