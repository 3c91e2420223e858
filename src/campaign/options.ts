import { randomBytes } from 'node:crypto';
import { InputError } from '../input-error.js';
import type { Overrides } from '../targets/spec.js';
import type { TargetLike } from './handle.js';

interface CommonOptions extends Overrides {
  /** One call that takes this many milliseconds is a `hang`. Default: 5000. */
  timeout?: number;
  /** Ends the work early. What was found so far is kept. */
  signal?: AbortSignal;
}

export interface CheckOptions extends CommonOptions {
  /** The same seed and `runs` give the same result. Default: a random one. */
  seed?: string | number;
  /** How many cases to try. Default: 2000, unless `time` is set. */
  runs?: number;
  /** How many milliseconds to search for. Shrinking is extra. Default: no limit. */
  time?: number;
  /** Where failures are saved, and replayed from first; `false` for nowhere. Default: `'corpus'`. */
  corpus?: string | false;
  /** Go on after a failure, and report each distinct fault. Default: false. */
  keepGoing?: boolean;
  /** `false` reports failures as they were found. Default: true. */
  shrink?: boolean;
  /** How many processes search, for a target that runs in its own. Default: 1. */
  workers?: number;
  /** Run only part `index` (from 1) of `count` of the campaign. Default: all of it. */
  shard?: { index: number; count: number };
}

export interface ReplayOptions extends CommonOptions {
  /** Default: the target that the case names. */
  target?: TargetLike;
}

export function randomSeed(): string {
  return randomBytes(4).toString('hex');
}

export function overridesIn(options: Overrides): Overrides {
  const { align, minSize, maxSize, minHeap, maxHeap, reclaims, prefix, cflags, sanitize } = options;
  return { align, minSize, maxSize, minHeap, maxHeap, reclaims, prefix, cflags, sanitize };
}

export function checkNumbers(options: CheckOptions): void {
  const { runs, workers, time, timeout, shard } = options;
  for (const [name, value] of Object.entries({
    runs,
    workers,
    'shard.index': shard?.index,
    'shard.count': shard?.count,
  })) {
    if (value !== undefined && !(Number.isInteger(value) && value >= 1)) {
      throw new InputError(`The option ${name} must be a whole number from 1, not ${value}.`);
    }
  }
  for (const [name, value] of Object.entries({ time, timeout })) {
    if (value !== undefined && !(Number.isFinite(value) && value > 0)) {
      throw new InputError(`The option ${name} must be a number of milliseconds above 0, not ${value}.`);
    }
  }
  if (shard && shard.index > shard.count)
    throw new InputError(`There is no shard ${shard.index} of ${shard.count}.`);
}
