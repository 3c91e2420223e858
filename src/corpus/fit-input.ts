import { MAX_HEAP_SIZE } from '../model/arena.js';
import { fitHeap } from '../model/limits.js';
import { type Case, type HeapSpec, makeOp, type Op, renumber, requestedBytes } from '../model/operation.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import type { Trace, TracedOp } from './trace-types.js';

type HeapLimits = Pick<ResolvedDeclarations, 'minHeap' | 'maxHeap' | 'heapCapped' | 'granularity'>;

/** Leaves room for rounding up to powers of two, and for fragmentation. */
const HEADROOM = 3;

/** The nearest heap that the target accepts. The default upper limit guides the search, and binds no case. */
export function heapFor(heap: HeapSpec, limits: HeapLimits): HeapSpec {
  const maxHeap = limits.heapCapped ? limits.maxHeap : MAX_HEAP_SIZE - (MAX_HEAP_SIZE % limits.granularity);
  return fitHeap(heap, { ...limits, maxHeap });
}

/** The size of heap that a trace fits in, whatever the target accepts. */
export function roomFor({ peakBytes, totalBytes }: Trace, reusesMemory: boolean): number {
  return 2 ** Math.ceil(Math.log2((reusesMemory ? peakBytes : totalBytes) * HEADROOM + 2 ** 16));
}

/** The nearest heap to that which the target accepts. */
export function heapForTrace(
  trace: Trace,
  limits: HeapLimits & Pick<ResolvedDeclarations, 'reclaims'>,
): HeapSpec {
  return heapFor({ base: 64, size: roomFor(trace, limits.reclaims !== 'never') }, limits);
}

/** A trace as one target is to be given it. */
export interface FittedTrace {
  readonly trace: Trace;
  readonly heap: HeapSpec;
  /** The optional methods that the allocator has. */
  readonly methods: readonly string[];
}

/**
 * The trace's calls in batches. `malloc` and `free` stand in for those that the allocator lacks, so that the trace's
 * shape survives. Without `free`, an id may thus be given to a new block while its old one is live.
 */
export function* batchesOf({ trace, methods }: FittedTrace): Generator<TracedOp[]> {
  const lacks = ({ kind }: Op): boolean => kind !== 'malloc' && !methods.includes(kind);
  const lower = (op: TracedOp): TracedOp | TracedOp[] => {
    if (!lacks(op)) return op;
    if (op.kind === 'free') return [];
    const malloc: TracedOp = { ...op, kind: 'malloc', size: requestedBytes(op), arg: 0 };
    const freesFirst = op.kind === 'realloc' && methods.includes('free');
    return freesFirst ? [{ ...op, kind: 'free', size: 0 }, malloc] : malloc;
  };
  for (const ops of trace.calls.batches()) yield ops.some(lacks) ? ops.flatMap(lower) : ops;
}

function plain({ kind, id, size, arg }: Op): Op {
  return makeOp(kind, id, size, arg);
}

/** Every call of a trace at once, as it was recorded. */
export function opsOf(trace: Trace): Op[] {
  const ops: Op[] = [];
  for (const batch of trace.calls.batches()) for (const op of batch) ops.push(plain(op));
  return ops;
}

/** A whole trace as a case. */
export function caseForTrace(fitted: FittedTrace): Case {
  const ops: Op[] = [];
  for (const batch of batchesOf(fitted)) for (const op of batch) ops.push(plain(op));
  return { heap: fitted.heap, ops: fitted.methods.includes('free') ? ops : renumber(ops) };
}
