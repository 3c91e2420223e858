import type { Declarations } from '../contract.js';
import { InputError } from '../input-error.js';
import { MAX_ALIGNMENT, MAX_HEAP_SIZE } from '../model/arena.js';
import { describeValue } from '../model/describe-value.js';
import { OPERATIONS } from '../model/operations.js';
import { MAX_THREADS } from '../model/threads/threads.js';

/** The values of each declaration that is a choice. */
export const CHOICES = {
  reclaims: ['coalesced', 'reused', 'never'],
  freeOrder: ['any', 'lifo'],
  reallocZero: ['frees', 'allocates', 'refuses'],
  whenFull: ['refuses', 'aborts'],
  alignedSizes: ['any', 'multiples'],
} as const;

export const MISUSES = [...new Set(Object.values(OPERATIONS).flatMap(({ misuse }) => misuse ?? []))];

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];

function whole(from: number, to = Number.POSITIVE_INFINITY): Rule {
  const expected = `a whole number from ${from}${Number.isFinite(to) ? ` to ${to}` : ''}`;
  return [
    expected,
    (value) => typeof value === 'number' && Math.floor(value) === value && value >= from && value <= to,
  ];
}

function powerOfTwo(largest: number): Rule {
  return [
    `a power of two up to ${largest}`,
    (value) => whole(1, largest)[1](value) && Math.log2(Number(value)) % 1 === 0,
  ];
}

function oneOf(values: readonly string[]): Rule {
  return [`one of '${values.join("', '")}'`, (value) => values.includes(value as string)];
}

function objectWith(...keys: string[]): Rule {
  const accepts = (value: unknown): boolean =>
    typeof value === 'object' && value !== null && Object.keys(value).every((key) => keys.includes(key));
  return [`an object with ${keys.slice(0, -1).join(', ')} and ${keys.at(-1)} only`, accepts];
}

const [misuse, isMisuse] = oneOf(MISUSES);

/** A table and not a zod schema, as this runs at every start of a worker and zod would double that time. */
const RULES: Record<string, Rule> = {
  name: ['a string that is not empty', (value) => typeof value === 'string' && value !== ''],
  alignment: powerOfTwo(65536),
  maxAlign: powerOfTwo(MAX_ALIGNMENT),
  sizes: objectWith('min', 'max'),
  'sizes.min': whole(0, MAX_HEAP_SIZE),
  'sizes.max': whole(0),
  heap: objectWith('minSize', 'maxSize', 'granularity', 'zeroed'),
  'heap.minSize': whole(1, MAX_HEAP_SIZE),
  'heap.maxSize': whole(1),
  'heap.granularity': whole(1, 2 ** 24),
  'heap.zeroed': FLAG,
  ...Object.fromEntries(Object.entries(CHOICES).map(([key, values]) => [key, oneOf(values)])),
  guaranteedFit: ['a function (size, align) => bytes', (value) => typeof value === 'function'],
  maxBlocks: whole(1),
  refits: FLAG,
  ampleMemory: FLAG,
  threads: whole(1, MAX_THREADS),
  detects: [`an array, each entry ${misuse}`, (value) => Array.isArray(value) && value.every(isMisuse)],
};

export const DECLARATION_PATHS = Object.keys(RULES);

/** Throws an InputError that names the first wrong value. The rules go by dotted paths; `label` precedes one. */
export function checkRules(rules: Readonly<Record<string, Rule>>, given: object, label: string): void {
  for (const [path, [expected, accepts]] of Object.entries(rules)) {
    const value = path
      .split('.')
      .reduce<unknown>((owner, key) => (owner as Record<string, unknown> | undefined)?.[key], given);
    if (value !== undefined && !accepts(value)) {
      throw new InputError(`${label} ${path} must be ${expected}, not ${describeValue(value)}.`);
    }
  }
}

export function checkDeclarations(declared: Declarations): void {
  checkRules(RULES, declared, "The target's");
}
