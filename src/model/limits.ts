import { type Op, requestedBytes, type Size } from './operation.js';
import type { ResolvedDeclarations } from './subject.js';

type SizeLimits = Pick<ResolvedDeclarations, 'minSize' | 'maxSize' | 'sizeBits'>;
type HeapLimits = Pick<ResolvedDeclarations, 'minHeap' | 'maxHeap' | 'granularity'>;

const TYPE_MAX: Record<ResolvedDeclarations['sizeBits'], Size> = {
  32: 2 ** 32 - 1,
  53: Number.MAX_SAFE_INTEGER,
  64: 2n ** 64n - 1n,
};

export function largestSize(declarations: SizeLimits): Size {
  return declarations.maxSize ?? TYPE_MAX[declarations.sizeBits];
}

/** Whether an `alignedAlloc` keeps to C11's rule for its size. */
export function isWholeMultiple({ size, arg }: Op): boolean {
  return BigInt(size) % BigInt(arg) === 0n;
}

function withinAlignments(op: Op, { maxAlign, alignedSizes, chosen }: ResolvedDeclarations): boolean {
  return (
    (op.arg <= maxAlign || !chosen.includes('maxAlign')) && (alignedSizes === 'any' || isWholeMultiple(op))
  );
}

/** Whether the target agreed to be asked for this much. */
export function withinSizes(op: Op, declarations: ResolvedDeclarations): boolean {
  const bytes = requestedBytes(op);
  if (bytes < declarations.minSize) return false;
  if (op.kind === 'alignedAlloc' && !withinAlignments(op, declarations)) return false;
  if (bytes < 2 ** 31 && declarations.maxSize === undefined && op.kind !== 'calloc') return true;
  const largest = largestSize(declarations);
  if (op.kind !== 'calloc') return bytes <= largest;
  return op.size <= largest && op.arg <= largest && (declarations.maxSize === undefined || bytes <= largest);
}

export function clampSize(size: number, declarations: SizeLimits): number {
  return Math.max(declarations.minSize, Math.min(Math.floor(size), Number(largestSize(declarations))));
}

/** Whether the target agreed to be handed this heap. */
export function withinHeaps(heap: { base: number; size: number }, declarations: HeapLimits): boolean {
  const { minHeap, maxHeap, granularity } = declarations;
  const onGrid = heap.base % granularity === 0 && heap.size % granularity === 0;
  return onGrid && heap.size >= minHeap && heap.size <= maxHeap;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** The nearest heap that the target agreed to. */
export function fitHeap<T extends { base: number; size: number }>(heap: T, declarations: HeapLimits): T {
  const { minHeap, maxHeap, granularity } = declarations;
  const size = Math.max(minHeap, Math.min(roundUp(heap.size, granularity), maxHeap));
  return { ...heap, base: roundUp(heap.base, granularity), size };
}
