import type { WalkedBlock } from '../contract.js';
import type { Op } from './operation.js';
import type { OpKind } from './operations.js';
import type { Span } from './regions.js';
import type { Region } from './subject.js';
import type { Violation } from './violation.js';

/** What one run of a case showed. Plain data, so that it can leave the target's process. */
export interface Outcome {
  readonly violation?: Violation;
  /** With a violation: the operations that lead to it, without those skipped or never reached. */
  readonly ops?: readonly Op[];
  readonly tally: Tally;
  /** Present when recording was asked for. */
  readonly timeline?: Timeline;
}

/** What was exercised. */
export interface Tally {
  heapsAccepted: number;
  heapsDeclined: number;
  /** The cases that were sequences of fast-check commands. */
  commandSequences: number;
  /** Calls made, the epilogue's included. */
  calls: Partial<Record<OpKind, number>>;
  /** Requests of the cases themselves, without probes. */
  served: number;
  refused: number;
  /** Operations that did not apply. */
  skipped: number;
  peakLiveBlocks: number;
  preemptions: number;
  /** Preemptions whose point was not reached, or is not at the place that they name. */
  misfits: number;
  largestBlock: number;
  largestAlignment: number;
  /** The sizes of the heaps that were accepted. */
  smallestHeap: number;
  largestHeap: number;
  /** The most blocks that a case set out to hold at once, and had the time for. */
  longestMarathon: number;
  /** The same, of those that were too slow and were cut short. */
  longestMarathonCut: number;
  /** The cases in which a leak probe ended with no verdict. */
  probesGivenUp: number;
  /** The largest share of a heap that was live at once, from 0 to 1. Stays 0 for self-obtained memory. */
  peakFill: number;
  /** The kinds of request, apart from `malloc`, that were served at least once. */
  servedKinds: OpKind[];
  /** The optional methods that the allocator has. */
  methods: string[];
  warnings?: readonly string[];
}

export interface Timeline {
  /** The calls made, in order. The last one showed the violation, if there is one. */
  readonly steps: readonly Step[];
  /** What `walk` gave after some of the steps (-1: before the first). All of them in a short case. */
  readonly layouts: readonly { readonly step: number; readonly blocks: readonly WalkedBlock[] }[];
}

export interface Step {
  readonly op: Op;
  /** Made by the epilogue, not by the case. Of a leak probe's many calls, none is recorded. */
  readonly implied: boolean;
  /** The pointer passed in, for `free`, `realloc` and misuse. */
  readonly from?: number;
  /** The pointer returned; null if refused; text if it was no number, such as 'true'; absent if the call never returned. */
  result?: number | string | null;
  /** Where that pointer lies, in memory that the allocator obtained itself. */
  region?: Region;
  /** The usable size of the block returned, once it has passed the checks. */
  usable?: number;
  /** The call began in an earlier step, which has the same `op`. */
  readonly isResumed?: true;
  /** Why the call went no further in this step, such as `paused at heap.c:41`. */
  stop?: string;
  /** A `refuseMemory` took effect in this call. */
  wasRefusedMemory?: boolean;
  /** The ids of the blocks that `reset`, `release` or `realloc(p, 0)` freed. */
  freed?: number[];
  /** The live blocks that the allocator moved in this call, in their new places. */
  moved?: { readonly id: number; readonly ptr: number; readonly usable: number; readonly region?: Region }[];
  /** The heap's regions from this step on, if it changed them. */
  heap?: readonly Span[];
}

export function emptyTally(): Tally {
  return {
    heapsAccepted: 0,
    heapsDeclined: 0,
    commandSequences: 0,
    calls: {},
    served: 0,
    refused: 0,
    skipped: 0,
    peakLiveBlocks: 0,
    preemptions: 0,
    misfits: 0,
    largestBlock: 0,
    largestAlignment: 0,
    smallestHeap: Number.POSITIVE_INFINITY,
    largestHeap: 0,
    longestMarathon: 0,
    longestMarathonCut: 0,
    probesGivenUp: 0,
    peakFill: 0,
    servedKinds: [],
    methods: [],
  };
}

const SUMS = [
  'heapsAccepted',
  'heapsDeclined',
  'commandSequences',
  'served',
  'refused',
  'skipped',
  'probesGivenUp',
  'preemptions',
  'misfits',
] as const;
const MAXIMA = [
  'peakLiveBlocks',
  'peakFill',
  'largestBlock',
  'largestAlignment',
  'largestHeap',
  'longestMarathon',
  'longestMarathonCut',
] as const;

export function addTally(total: Tally, part: Tally): void {
  for (const figure of SUMS) total[figure] += part[figure];
  for (const figure of MAXIMA) total[figure] = Math.max(total[figure], part[figure]);
  total.smallestHeap = Math.min(total.smallestHeap, part.smallestHeap);
  for (const kind of part.servedKinds) if (!total.servedKinds.includes(kind)) total.servedKinds.push(kind);
  if (part.methods.length > total.methods.length) total.methods = part.methods;
  total.warnings ??= part.warnings;
  for (const [kind, count] of Object.entries(part.calls) as [OpKind, number][]) {
    total.calls[kind] = (total.calls[kind] ?? 0) + count;
  }
}

export function totalCalls(tally: Tally): number {
  return Object.values(tally.calls).reduce((sum, count) => sum + count, 0);
}
