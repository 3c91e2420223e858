import { MAX_HEAP_SIZE } from '../model/arena.js';
import { fitHeap } from '../model/limits.js';
import {
  type Case,
  type HeapSpec,
  makeOp,
  type Op,
  renumber,
  requestedBytes,
  requestsMemory,
} from '../model/operation.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import type { Trace } from './trace-types.js';

type HeapLimits = Pick<ResolvedDeclarations, 'minHeap' | 'maxHeap' | 'heapCapped' | 'granularity'>;

const BYTES_PER_HEADER = 32;
/** Leaves room for rounding up to powers of two, and for fragmentation. */
const HEADROOM = 3;

/** The nearest heap that the target accepts. The default upper limit guides the search, and binds no case. */
export function heapFor(heap: HeapSpec, limits: HeapLimits): HeapSpec {
  const maxHeap = limits.heapCapped ? limits.maxHeap : MAX_HEAP_SIZE - (MAX_HEAP_SIZE % limits.granularity);
  return fitHeap(heap, { ...limits, maxHeap });
}

function peakBytes({ ops, failed }: Trace, reusesMemory: boolean): number {
  const sizes = new Float64Array(ops.length);
  let [live, peak] = [0, 0];
  for (const op of ops) {
    const bytes = requestsMemory(op)
      ? Number(requestedBytes(op)) + BYTES_PER_HEADER + (op.kind === 'alignedAlloc' ? Number(op.arg) : 0)
      : 0;
    // No heap would serve it, or the program did without it, so it has no say.
    if (bytes > MAX_HEAP_SIZE || failed.has(op)) continue;
    peak = Math.max(peak, live + bytes);
    live += bytes - (reusesMemory ? sizes[op.id] : 0);
    sizes[op.id] = bytes;
  }
  return peak;
}

/** Stands `malloc` and `free` in for the calls that the allocator lacks, so that the trace's shape survives. */
function lower(ops: readonly Op[], methods: readonly string[]): readonly Op[] {
  const lacks = ({ kind }: Op): boolean => kind !== 'malloc' && !methods.includes(kind);
  if (!ops.some(lacks)) return ops;
  const lowered = ops.flatMap((op) => {
    if (!lacks(op) || op.kind === 'free') return op;
    const malloc = makeOp('malloc', op.id, requestedBytes(op));
    return op.kind === 'realloc' ? [makeOp('free', op.id), malloc] : malloc;
  });
  return methods.includes('free') ? lowered : renumber(lowered).filter(({ kind }) => kind !== 'free');
}

/** A heap that a trace fits in. */
export function heapForTrace(
  trace: Trace,
  limits: HeapLimits & Pick<ResolvedDeclarations, 'reclaims'>,
): HeapSpec {
  const size = 2 ** Math.ceil(Math.log2(peakBytes(trace, limits.reclaims !== 'never') * HEADROOM + 2 ** 16));
  return heapFor({ base: 64, size }, limits);
}

/** A trace as a case for an allocator that has these optional methods. */
export function caseForTrace(ops: readonly Op[], heap: HeapSpec, methods: readonly string[]): Case {
  return { heap, ops: lower(ops, methods) };
}
