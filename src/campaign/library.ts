import { fileURLToPath } from 'node:url';
import type { CaseFile } from '../corpus/case-format.js';
import { type Result, resultOf } from '../report/result.js';
import { Campaign } from './campaign.js';
import { handleFor, type TargetLike } from './handle.js';
import { type CheckOptions, checkNumbers, overridesIn, type ReplayOptions, randomSeed } from './options.js';
import { handleForInput, replayInput } from './replay.js';

const DEFAULT_RUNS = 2000;

/** Replays the target's saved cases, then fuzzes it. A violation is a result; only bad input rejects. */
export async function check(target: TargetLike, options: CheckOptions = {}): Promise<Result> {
  checkNumbers(options);
  const {
    time,
    timeout,
    signal,
    corpus = 'corpus',
    keepGoing = false,
    workers = 1,
    shard = { index: 1, count: 1 },
  } = options;
  const handle = handleFor(target, { overrides: overridesIn(options), feedback: true, timeout, signal });
  const runs = options.runs ?? (time === undefined ? DEFAULT_RUNS : undefined);
  const seed = String(options.seed ?? randomSeed());
  const shrinks = options.shrink ?? true;
  return resultOf(
    await new Campaign(handle, {
      seed,
      runs,
      time,
      corpus,
      keepGoing,
      shrinks,
      workers,
      shard,
      signal,
    }).run(),
  );
}

/** Runs one case or trace: a file, or the `case` of a failure. */
export async function replay(source: string | URL | CaseFile, options: ReplayOptions = {}): Promise<Result> {
  checkNumbers(options);
  const [{ readInput }, { checkCaseFile }] = await Promise.all([
    import('../corpus/read-input.js'),
    import('../corpus/case-schema.js'),
  ]);
  const file = source instanceof URL ? fileURLToPath(source) : source;
  const input =
    typeof file === 'string'
      ? readInput(file)
      : ({ type: 'case', saved: checkCaseFile(file, 'The case') } as const);
  const { target, timeout, signal } = options;
  return resultOf(
    await replayInput(
      input,
      handleForInput(input, target, { overrides: overridesIn(options), timeout, signal }),
    ),
  );
}
