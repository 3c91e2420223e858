import type { Declarations } from '../contract.js';
import { InputError } from '../input-error.js';
import { MAX_HEAP_SIZE } from '../model/arena.js';
import type { Promises } from '../model/subject.js';
import { checkDeclarations } from './declarations.js';
import type { Overrides } from './spec.js';

const DEFAULT_MIN_HEAP = 4096;
const DEFAULT_MAX_HEAP = 16 * 2 ** 20;

/** Validates what a target declares, applies the overrides and fills in the defaults. */
export function resolvePromises(
  declared: Declarations,
  overrides: Overrides,
  sizeBits: Promises['sizeBits'],
): Promises {
  const merged = {
    ...declared,
    alignment: overrides.align ?? declared.alignment,
    sizes: { min: overrides.minSize ?? declared.sizes?.min, max: overrides.maxSize ?? declared.sizes?.max },
    heap: {
      minSize: overrides.minHeap ?? declared.heap?.minSize,
      maxSize: overrides.maxHeap ?? declared.heap?.maxSize,
      granularity: declared.heap?.granularity,
    },
    reclaims: overrides.reclaims ?? declared.reclaims,
  };
  checkDeclarations(declared);
  checkDeclarations(merged);
  const { alignment = 8, sizes, heap } = merged;
  const granularity = heap.granularity ?? alignment;
  const lowest = heap.minSize ?? Math.min(DEFAULT_MIN_HEAP, heap.maxSize ?? DEFAULT_MIN_HEAP);
  const highest = Math.min(heap.maxSize ?? Math.max(DEFAULT_MAX_HEAP, lowest), MAX_HEAP_SIZE);
  const minHeap = Math.ceil(lowest / granularity) * granularity;
  const maxHeap = Math.floor(highest / granularity) * granularity;
  if (minHeap > maxHeap) {
    throw new InputError(
      `No heap size from ${lowest} to ${highest} is a multiple of the granularity, ${granularity}. Widen the range.`,
    );
  }
  const { min: minSize = 0, max = Number.POSITIVE_INFINITY } = sizes;
  if (minSize > max)
    throw new InputError(`The smallest size, ${minSize}, is above the largest, ${max}. Swap them.`);
  return {
    alignment,
    sizeBits,
    minSize,
    maxSize: max < 2 ** sizeBits ? Math.min(max, Number.MAX_SAFE_INTEGER) : undefined,
    minHeap,
    maxHeap,
    heapCapped: heap.maxSize !== undefined,
    granularity,
    reclaims: merged.reclaims ?? 'coalesced',
    guaranteedFit: declared.guaranteedFit?.bind(declared),
    freeOrder: declared.freeOrder ?? 'any',
    detects: declared.detects ?? [],
    reallocZero: declared.reallocZero,
  };
}
