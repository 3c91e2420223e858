/** What a replay has to say of its trace, besides the verdict. */
import { batchesOf, type FittedTrace, roomFor } from '../corpus/fit-input.js';
import type { Trace, TracedOp } from '../corpus/trace-types.js';
import { ONE_LOG_EACH } from '../corpus/traces/valgrind.js';
import type { LongFailure } from '../engine/long-run.js';
import { MAX_HEAP_SIZE } from '../model/arena.js';
import { grouped } from '../model/describe.js';
import type { Op } from '../model/operation.js';
import type { Finding } from './diagnose.js';
import { isPartial, type Verdict } from './verdict.js';

const MIB = 2 ** 20;

export function placeText(op: TracedOp | undefined, when: LongFailure<Op>['when']): string {
  if (!op) return 'before its first call';
  if (when === 'after') return `in the checks after its last call, on line ${op.line}`;
  return `${when === 'in' ? 'at' : 'at or shortly before'} call ${grouped(op.call)}, line ${op.line}`;
}

/** Where a trace that was run whole, as the operations `given`, failed. */
export function failureNote(
  fitted: FittedTrace,
  given: readonly Op[],
  { outcome, violation }: Finding,
): string[] {
  const { ops: made = [], timeline } = outcome;
  const isSame = (one: Op, other: Op | undefined): boolean =>
    one.kind === other?.kind && one.id === other.id && one.size === other.size;
  // Those that were made are the given ones, less any that were skipped.
  const indices: number[] = [];
  for (const [index, op] of given.entries()) if (isSame(op, made[indices.length])) indices.push(index);
  if (indices.length === 0) return [];
  const traced = [...batchesOf(fitted)].flat();
  const [last, culprit] = [indices.length - 1, violation.culprit ?? -1].map((step) => traced[indices[step]]);
  if (culprit) return [`The damage is done ${placeText(culprit, 'in')} of the trace.`];
  const isInEpilogue = violation.probe || indices.length < made.length || timeline?.steps.at(-1)?.implied;
  return [`The trace fails ${isInEpilogue ? placeText(traced.at(-1), 'after') : placeText(last, 'in')}.`];
}

export function forkNote({ processes }: Trace): string[] {
  if (processes < 2) return [];
  return [
    `The program forks: ${processes} processes share this log. Their calls were replayed on one heap, a child's frees of ` +
      `inherited blocks were skipped, and calls made at the same moment may have swapped results. ${ONE_LOG_EACH}`,
  ];
}

function sizeText(bytes: number): string {
  return bytes < MIB ? `${grouped(bytes)} bytes` : `${grouped(Math.ceil(bytes / MIB))} MiB`;
}

/** What to do about a trace of which the target refused much. */
export function heapNote({ trace, heap, methods }: FittedTrace, verdict: Verdict): string[] {
  const { info, tally } = verdict;
  if (!info || tally.refused === 0 || (tally.served > 0 && !isPartial(verdict))) return [];
  const { declarations, heapSource } = info;
  const reusesMemory = declarations.reclaims !== 'never' && methods.includes('free');
  const room = roomFor(trace, reusesMemory);
  const need = `The trace needs about ${sizeText(reusesMemory ? trace.peakBytes : trace.totalBytes)}`;
  const isOwnPool = heapSource === 'bounded' && declarations.minHeap === declarations.maxHeap;
  if (heap.size >= MAX_HEAP_SIZE)
    return [`${need}, and no heap is larger than 1 GiB. Replay its first lines.`];
  const larger = Math.ceil(Math.min(Math.max(room, 4 * heap.size), MAX_HEAP_SIZE) / MIB);
  const flag = `--heap ${larger}M`;
  if (heap.size >= room) {
    const mayBeFull = tally.served > 0 && heapSource !== 'growing' && !isOwnPool;
    return mayBeFull
      ? [`The heap had ${sizeText(heap.size)}. If the target ran out of room, pass ${flag}.`]
      : [];
  }
  const cure = isOwnPool ? `Pass ${flag}, or enlarge the target's own pool if it has one` : `Pass ${flag}`;
  return [`${need}, and the heap had ${sizeText(heap.size)}. ${cure}.`];
}
