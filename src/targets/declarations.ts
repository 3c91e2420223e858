import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import type * as Zod from 'zod/mini';
import type { Declarations } from '../contract.js';
import { InputError } from '../input-error.js';
import { MAX_HEAP_SIZE } from '../model/arena.js';

export const RECLAIMS = ['coalesced', 'reused', 'never'] as const;
const MISUSES = ['double-free', 'invalid-free', 'overrun', 'underrun', 'write-after-free'] as const;

function buildSchema(z: typeof Zod): Zod.ZodMiniType {
  const whole = (from: number, to: number, expected: string) =>
    z.optional(
      z.custom((value) => Number.isInteger(value) && Number(value) >= from && Number(value) <= to, expected),
    );
  const size = whole(0, Number.MAX_VALUE, 'a whole number from 0');
  const oneOf = (values: readonly string[]) => z.enum(values, `one of '${values.join("', '")}'`);
  const isPowerOfTwo = (value: unknown): boolean =>
    typeof value === 'number' && 2 ** (31 - Math.clz32(value)) === value;

  return z.object({
    name: z.optional(z.string('a string').check(z.minLength(1, 'a string that is not empty'))),
    alignment: z.optional(
      z.custom(
        (value) => isPowerOfTwo(value) && Number(value) >= 1 && Number(value) <= 65536,
        'a power of two up to 65536',
      ),
    ),
    sizes: z.optional(
      z.strictObject(
        { min: size, max: z.union([size, z.literal(Number.POSITIVE_INFINITY)], 'a whole number from 0') },
        'an object with min and max only',
      ),
    ),
    heap: z.optional(
      z.strictObject(
        {
          minSize: whole(1, MAX_HEAP_SIZE, 'a whole number from 1 to 2^30'),
          maxSize: whole(1, Number.MAX_VALUE, 'a whole number from 1'),
          granularity: whole(1, 2 ** 24, 'a whole number from 1 to 2^24'),
        },
        'an object with minSize, maxSize and granularity only',
      ),
    ),
    reclaims: z.optional(oneOf(RECLAIMS)),
    guaranteedFit: z.optional(
      z.custom((value) => typeof value === 'function', 'a function (size, align) => bytes'),
    ),
    freeOrder: z.optional(oneOf(['any', 'lifo'])),
    detects: z.optional(z.array(oneOf(MISUSES), 'an array')),
    reallocZero: z.optional(oneOf(['frees', 'allocates', 'refuses'])),
  });
}

let schema: Zod.ZodMiniType | undefined;

/** Throws an InputError that names the first declaration with a wrong value. */
export function checkDeclarations(declared: Declarations): void {
  const { name, alignment, sizes, heap, reclaims, guaranteedFit, freeOrder, detects, reallocZero } = declared;
  const isBlank = (value: unknown): boolean =>
    value === undefined ||
    (value?.constructor === Object && Object.values(value).every((inner) => inner === undefined));
  // Loading zod takes longer than loading a compiled target, and most of those declare nothing.
  const blank =
    [sizes, heap].every(isBlank) &&
    (alignment ?? reclaims ?? guaranteedFit ?? freeOrder ?? detects ?? reallocZero) === undefined;
  if (blank && name && typeof name === 'string') return;
  schema ??= buildSchema(createRequire(import.meta.url)('zod/mini'));
  const issue = schema.safeParse(declared, { reportInput: true }).error?.issues[0];
  if (issue) {
    throw new InputError(
      `The target's ${issue.path.join('.')} must be ${issue.message}, not ${inspect(issue.input)}.`,
    );
  }
}
