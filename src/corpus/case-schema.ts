import * as z from 'zod/mini';
import { parseEditedJson, placeInJson } from '../edited-json.js';
import { InputError } from '../input-error.js';
import { MAX_ALIGNMENT, MAX_HEAP_SIZE, MAX_SYSTEM_LIMIT } from '../model/arena.js';
import { describeValue } from '../model/describe-value.js';
import { OP_KINDS, OPERATIONS } from '../model/operations.js';
import { MAX_THREADS } from '../model/threads/threads.js';
import { VIOLATION_KINDS } from '../model/violation.js';
import { CHOICES, MISUSES } from '../targets/declarations.js';
import { type CaseFile, LATEST_FORMAT } from './case-format.js';

const whole = (from: number, to: number) =>
  z.custom<number>(
    (value) => Number.isSafeInteger(value) && Number(value) >= from && Number(value) <= to,
    `a whole number from ${from} to ${to}`,
  );
const anyWhole = z.optional(whole(0, Number.MAX_SAFE_INTEGER));
/** An upper limit may lie past the safe integers, where it stands for none. */
const upperLimit = z.optional(
  z.custom<number>((value) => Number.isInteger(value) && Number(value) >= 0, 'a whole number from 0'),
);
const text = z.string('a string');
/** A path or a part of a command, which the system would cut short at a NUL. */
const systemText = text.check(z.regex(/^[^\0]*$/, 'a string without a NUL character'));
const flag = z.optional(z.boolean('true or false'));
const oneOf = <T extends string>(values: readonly T[]) => z.enum(values, `one of ${values.join(', ')}`);

const size = z.custom(
  (value) =>
    typeof value === 'string'
      ? /^\d{1,20}$/.test(value) && BigInt(value) < 2n ** 64n
      : Number.isSafeInteger(value) && Number(value) >= 0,
  'a whole number from 0, written as a string if it is past 2^53 - 1, and below 2^64',
);
const align = z.custom(
  (value) =>
    Number.isInteger(value) &&
    Number(value) >= 1 &&
    Number(value) <= MAX_ALIGNMENT &&
    Math.log2(Number(value)) % 1 === 0,
  `a power of two up to ${MAX_ALIGNMENT}`,
);

const schedule = {
  thread: z.optional(whole(0, MAX_THREADS - 1)),
  pause: z.optional(whole(1, 2 ** 32 - 1)),
  at: z.optional(text),
};

const operations = OP_KINDS.map((kind) => {
  const fields = Object.values(OPERATIONS[kind].fields).map((field) => [
    field,
    field === 'align' ? align : size,
  ]);
  const id = OPERATIONS[kind].id ? { id: z.string('a block\'s name, such as "a"') } : {};
  return z.object({ op: z.literal(kind), ...id, ...Object.fromEntries(fields), ...schedule });
});

const schema = z.object(
  {
    format: z.literal([1, 2], '1 or 2'),
    target: z.optional(
      z.union([systemText, z.array(systemText).check(z.minLength(1, 'a path'))], 'a path or a list of paths'),
    ),
    options: z.optional(
      z.looseObject(
        {
          align: anyWhole,
          minSize: anyWhole,
          maxSize: upperLimit,
          minHeap: anyWhole,
          maxHeap: upperLimit,
          reclaims: z.optional(oneOf(CHOICES.reclaims)),
          prefix: z.optional(systemText),
          cflags: z.optional(systemText),
          sanitize: flag,
          name: z.optional(text),
          granularity: anyWhole,
          zeroedHeap: flag,
          maxBlocks: anyWhole,
          refits: flag,
          ampleMemory: flag,
          threads: z.optional(whole(1, MAX_THREADS)),
          maxAlign: anyWhole,
          strict: flag,
          freeOrder: z.optional(oneOf(CHOICES.freeOrder)),
          detects: z.optional(z.array(oneOf(MISUSES), 'a list')),
          reallocZero: z.optional(oneOf(CHOICES.reallocZero)),
          whenFull: z.optional(oneOf(CHOICES.whenFull)),
          alignedSizes: z.optional(oneOf(CHOICES.alignedSizes)),
          type: z.optional(systemText),
          bits: z.optional(z.literal([32, 64], '32 or 64')),
          timeout: z.optional(z.number('a number of milliseconds').check(z.positive('above 0'))),
        } satisfies Record<keyof NonNullable<CaseFile['options']>, unknown>,
        'an object',
      ),
    ),
    directory: z.optional(systemText),
    seed: z.optional(text),
    violation: z.optional(
      z.looseObject({ kind: oneOf(VIOLATION_KINDS), message: z._default(text, '') }, 'an object'),
    ),
    flaky: flag,
    knownToFail: flag,
    heap: z.object(
      {
        base: whole(1, 2 ** 25),
        size: whole(1, MAX_HEAP_SIZE),
        fill: z.optional(whole(1, 255)),
        scatter: z.optional(whole(1, 255)),
        keepsFreedPages: flag,
        systemLimit: z.optional(whole(1, MAX_SYSTEM_LIMIT)),
      },
      'an object with base and size',
    ),
    ops: z.array(
      z.discriminatedUnion('op', [operations[0], ...operations.slice(1)], `one of ${OP_KINDS.join(', ')}`),
      'a list of operations',
    ),
  },
  'an object',
);

/** Checks that a value is a case of a format that this version reads. `origin` names it in errors, with a place in its `json`. */
export function checkCaseFile(value: unknown, origin: string, json?: string): CaseFile {
  const format = (value as { format?: unknown } | null)?.format;
  if (typeof format === 'number' && format > LATEST_FORMAT) {
    throw new InputError(
      `${origin} has format ${format}, which is newer than this allocfuzz reads (${LATEST_FORMAT}). Upgrade allocfuzz.`,
    );
  }
  const { data, error } = schema.safeParse(value);
  if (data) return data as unknown as CaseFile;
  const [{ path, message }] = error.issues;
  const found = path.reduce<unknown>((inner, key) => (inner as Record<PropertyKey, unknown>)?.[key], value);
  const place = path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .slice(1);
  const problem = found === undefined ? 'is missing' : `is ${describeValue(found)}`;
  const where = json === undefined ? origin : placeInJson(json, origin, path);
  throw new InputError(
    `${where} is not a valid case: ${place || 'its content'} ${problem}. It must be ${message}.`,
  );
}

export function parseCaseFile(json: string, origin: string): CaseFile {
  return checkCaseFile(parseEditedJson(json, origin), origin, json);
}
