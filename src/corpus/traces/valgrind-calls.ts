import { type Size, toSize } from '../../model/operation.js';
import type { Lines } from './lines.js';
import { alignedAllocOf, type Handle, handleOfAddress, mallocOf, type Request } from './recording.js';

/** One call as valgrind prints it, without its result. */
export type Call =
  | Request
  | { readonly kind: 'realloc'; readonly from: Handle; readonly size: Size }
  | { readonly kind: 'free'; readonly from: Handle }
  | { readonly kind: 'query' };

/** The functions that are traced. C++ operators appear mangled: `_Znw` and `_Zna` allocate, `_Zdl` and `_Zda` free. */
export const FUNCTION_NAME =
  'malloc_usable_size|malloc|calloc|reallocarray|realloc|c?free(?:_sized|_aligned_sized)?|' +
  '(?:posix_)?memalign|aligned_alloc|mallinfo2?|__builtin_(?:vec_)?(?:new|delete)|_Z(?:n[wa]|d[la])\\w{1,40}';

const FREES = /^(?:c?free|_Zd|__builtin_\w*delete)/;
const ONE_SIZE = /^\d+$/;
const TWO_SIZES = /^(\d+),\s*(\d+)$/;
const POINTER_FIRST = /^(0x[\da-f]+)(?:,\s*(\d+))?(?:,\s*(\d+))?$/i;
const ALIGNMENT_FIRST = /^al(?:ignment)? (\d+), size (\d+)$/;
const SIZE_FIRST = /^size (\d+), al (\d+)$/;

export function parseCall(name: string, args: string, lines: Lines): Call {
  const read = (pattern: RegExp): string[] =>
    pattern.exec(args) ?? lines.fail(`the arguments of ${name} are not as valgrind prints them`);
  if (FREES.test(name)) return { kind: 'free', from: handleOfAddress(lines.integer(read(POINTER_FIRST)[1])) };
  switch (name) {
    case 'calloc': {
      const [, count, size] = read(TWO_SIZES);
      return { kind: 'calloc', size: lines.integer(size), arg: lines.integer(count) };
    }
    case 'realloc':
    case 'reallocarray': {
      const [, from, size = lines.fail(`${name} has no size`), count] = read(POINTER_FIRST);
      const bytes =
        count === undefined ? lines.integer(size) : product(lines.integer(size), lines.integer(count));
      return { kind: 'realloc', from: handleOfAddress(lines.integer(from)), size: bytes };
    }
    case 'memalign':
    case 'posix_memalign':
    case 'aligned_alloc': {
      const [, alignment, size] = read(ALIGNMENT_FIRST);
      return alignedAllocOf(lines.integer(alignment), lines.integer(size));
    }
    case 'malloc_usable_size':
    case 'mallinfo':
    case 'mallinfo2':
      return { kind: 'query' };
  }
  if (!args.startsWith('size')) return mallocOf(lines.integer(read(ONE_SIZE)[0]));
  const [, size, alignment] = read(SIZE_FIRST);
  return alignedAllocOf(lines.integer(alignment), lines.integer(size));
}

/**
 * Valgrind prints no result for a product that overflows (at 2^32 on a 32-bit machine), for the usable size of
 * null, and in later versions for the aligned functions of C11 and POSIX.
 */
export function mayLackResult(name: string, call: Call): boolean {
  if (call.kind === 'calloc') return Number(call.size) * Number(call.arg) >= 2 ** 32;
  if (call.kind === 'realloc') return name === 'reallocarray' && call.size >= 2 ** 32;
  return call.kind === 'query' || name === 'posix_memalign' || name === 'aligned_alloc';
}

/** Saturates, so that a request that overflows stays one that nothing can serve. */
function product(a: Size, b: Size): Size {
  const exact = BigInt(a) * BigInt(b);
  return toSize(exact < 2n ** 64n ? exact : 2n ** 64n - 1n);
}
