import type { Declarations } from '../contract.js';
import { InputError } from '../input-error.js';
import { MAX_HEAP_SIZE } from '../model/arena.js';
import type { ResolvedDeclarations, Subject } from '../model/subject.js';
import { checkDeclarations } from './declarations.js';
import { declarationsOf, type Overrides, overridesIn, overridesOf } from './overrides.js';

/** Released targets rely on the usual defaults, so only `strict` goes further. */
const DEFAULTS = { usual: { minHeap: 4096, maxAlign: 4096 }, strict: { minHeap: 16, maxAlign: 2 ** 23 } };
const DEFAULT_MAX_HEAP = 16 * 2 ** 20;

/** Validates what a target declares, applies the overrides and fills in the defaults. */
export function resolveDeclarations(
  declared: Declarations,
  overrides: Overrides,
  sizeBits: ResolvedDeclarations['sizeBits'],
): ResolvedDeclarations {
  checkDeclarations(declared);
  checkDeclarations(declarationsOf(overrides));
  const defaults = DEFAULTS[overrides.strict ? 'strict' : 'usual'];
  const chosen = {
    ...(overrides.strict && { granularity: 1 }),
    ...overridesOf(declared),
    ...overridesIn(overrides),
  };
  const {
    align: alignment = 8,
    granularity = alignment,
    minSize = 0,
    maxSize: max = Number.POSITIVE_INFINITY,
  } = chosen;
  const lowest = chosen.minHeap ?? Math.min(defaults.minHeap, chosen.maxHeap ?? defaults.minHeap);
  const highest = Math.min(chosen.maxHeap ?? Math.max(DEFAULT_MAX_HEAP, lowest), MAX_HEAP_SIZE);
  const minHeap = Math.ceil(lowest / granularity) * granularity;
  const maxHeap = Math.floor(highest / granularity) * granularity;
  if (minHeap > maxHeap) {
    throw new InputError(
      `No heap size from ${lowest} to ${highest} is a multiple of the granularity, ${granularity}. Widen the range.`,
    );
  }
  // Only native code has 64-bit sizes.
  if (sizeBits !== 64 && (chosen.threads ?? 1) > 1) {
    throw new InputError(
      'Threads are for native C, C++ and Rust. TypeScript, WebAssembly and 32-bit builds run on one thread: leave out --threads, or the declaration.',
    );
  }
  if (minSize > max)
    throw new InputError(`The smallest size, ${minSize}, is above the largest, ${max}. Swap them.`);
  return {
    alignment,
    maxAlign: chosen.maxAlign ?? defaults.maxAlign,
    sizeBits,
    minSize,
    maxSize: max < 2 ** sizeBits ? Math.min(max, Number.MAX_SAFE_INTEGER) : undefined,
    minHeap,
    maxHeap,
    heapCapped: chosen.maxHeap !== undefined,
    granularity,
    reclaims: chosen.reclaims ?? 'coalesced',
    guaranteedFit: declared.guaranteedFit?.bind(declared),
    maxBlocks: chosen.maxBlocks,
    refits: chosen.refits ?? false,
    ampleMemory: chosen.ampleMemory ?? false,
    threads: chosen.threads ?? 1,
    freeOrder: chosen.freeOrder ?? 'any',
    detects: chosen.detects ?? [],
    reallocZero: chosen.reallocZero,
    whenFull: chosen.whenFull ?? 'refuses',
    zeroedHeap: chosen.zeroedHeap ?? false,
    alignedSizes: chosen.alignedSizes ?? 'any',
    chosen: Object.keys(chosen),
  };
}

/** A compiled function with a name of C's own, bare or under any prefix but ours, takes any alignment. */
export function widenAlignments(subject: Subject): Subject {
  const { prefix, declarations } = subject;
  if (prefix === 'af_' || declarations.chosen.includes('maxAlign')) return subject;
  return { ...subject, declarations: { ...declarations, maxAlign: DEFAULTS.strict.maxAlign } };
}
