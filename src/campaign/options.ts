import { randomBytes } from 'node:crypto';
import { checkRules, FLAG, type Rule } from '../targets/declarations.js';
import type { Overrides } from '../targets/overrides.js';
import { slipsInOptions } from '../targets/slips.js';
import type { TargetLike } from '../targets/spec.js';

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
  /** Stop at the first finding of any sort, and do not look past an unmet default. Default: false. */
  bail?: boolean;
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

const isCount = (value: unknown): value is number => Number.isInteger(value) && Number(value) >= 1;
const COUNT: Rule = ['a whole number from 1', isCount];
const DURATION: Rule = [
  'a number of milliseconds above 0',
  (value) => Number.isFinite(value) && Number(value) > 0,
];
const TEXT: Rule = ['a string', (value) => typeof value === 'string'];

/** The overrides of declarations are checked with the declarations. */
const RULES: Partial<Record<keyof CheckOptions, Rule>> = {
  runs: COUNT,
  workers: COUNT,
  time: DURATION,
  timeout: DURATION,
  prefix: TEXT,
  cflags: TEXT,
  sanitize: FLAG,
  keepGoing: FLAG,
  bail: FLAG,
  strict: FLAG,
  shrink: FLAG,
  corpus: ['a folder, or false', (value) => typeof value === 'string' || value === false],
  shard: [
    '{ index, count } with index from 1 to count',
    (value) => {
      const { index, count } = Object(value);
      return isCount(index) && isCount(count) && index <= count;
    },
  ],
};

/** Throws for a wrong value, and gives a warning for each key that looks misspelt. */
export function checkOptions(options: CheckOptions): string[] {
  checkRules(RULES, options, 'The option');
  return slipsInOptions('the option', options, [...Object.keys(RULES), 'seed', 'signal', 'target']);
}
