import { fitHeap, roundUp } from '../model/limits.js';
import type { HeapSpec } from '../model/operation.js';
import { REGION_GAP } from '../model/regions.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import type { Dice } from './dice.js';

export const PLAIN_BASE = 64;
export const LARGE_HEAP = 2 ** 18;

/** Dirt that reads as set flags and huge sizes, or as clear flags and plausible ones. */
const OTHER_FILLS = [0xff, 0x5a, 0x01, 0x80];

/**
 * How many times its smallest size a heap may be, and the share of heaps up to each span. A case costs about as much
 * as its heap is large, so these shares give each span a like part of the time.
 */
const SPANS = [
  { times: 4, upTo: 0.6 },
  { times: 64, upTo: 0.955 },
  { times: 512, upTo: 0.988 },
];
/** The two ends of the declared range are where an allocator's limits are wrong. The largest is by far the costliest. */
const SMALLEST_SHARE = 0.12;
const LARGEST_SHARE = 0.002;
/** A heap not seen before has its capacity probed, which is slow if it is large. So most of those are plain powers of two. */
const PLAIN_SHARE = { large: 0.75, veryLarge: 0.92 };

/** Mostly small, as those fill up in few calls. `atLeast` makes room for a long case. */
export function drawHeap(
  dice: Dice,
  declarations: ResolvedDeclarations,
  atLeast: number,
  atMost: number,
): HeapSpec {
  const { minHeap, granularity } = declarations;
  const low = Math.min(Math.max(minHeap, atLeast), declarations.maxHeap);
  const maxHeap = Math.min(declarations.maxHeap, Math.max(low, atMost));
  const roll = dice.fraction();
  const span = SPANS.find(({ upTo }) => roll < upTo)?.times ?? Number.POSITIVE_INFINITY;
  const top = Math.min(Math.max(low, 4096) * span, maxHeap);
  // The wide spans are rare, and are spent on the sizes that the narrow ones cannot reach.
  let size = dice.magnitude(span > 64 ? Math.max(low, top / 16) : low, top);
  if (roll < SMALLEST_SHARE) size = low;
  else if (roll > 1 - LARGEST_SHARE) size = maxHeap;
  else if (dice.mostly()) size = 2 ** Math.ceil(Math.log2(size));
  if (size > LARGE_HEAP && dice.chance(size > 8 * LARGE_HEAP ? PLAIN_SHARE.veryLarge : PLAIN_SHARE.large))
    return fitHeap({ base: PLAIN_BASE, size: 2 ** Math.ceil(Math.log2(size)) }, declarations);
  if (dice.sometimes()) size += dice.between(-8, 16) * dice.pick([granularity, 8]);

  const plain = [PLAIN_BASE, PLAIN_BASE, PLAIN_BASE];
  const anywhere = [dice.between(1, 64), dice.between(1, 64)].map(
    (steps) => PLAIN_BASE + steps * granularity,
  );
  const nearPage = 4096 + dice.pick([0, 0, -1, 1]) * Math.min(granularity, 64);
  // Aligned enough for most requests, so that one aligned relative to the base goes wrong only for the rest.
  const partlyAligned = 2 ** dice.between(7, 11) * dice.pick([1, 1, 3]);
  const base = dice.pick([...plain, ...anywhere, nearPage, partlyAligned]);
  const heap = dice.sometimes() ? { base, size, fill: dice.pick(OTHER_FILLS) } : { base, size };
  return fitHeap(heap, declarations);
}

/** The same heap, with room for further regions above it and mostly below it too. */
export function withRoomForRegions(
  dice: Dice,
  heap: HeapSpec,
  { minHeap, granularity }: ResolvedDeclarations,
): HeapSpec {
  const region = Math.max(minHeap, Math.min(heap.size, LARGE_HEAP)) + REGION_GAP;
  const base = heap.base + dice.between(0, 2) * roundUp(region + REGION_GAP, Math.max(granularity, 4096));
  return { ...heap, base: roundUp(base, granularity), reach: base + heap.size + 4 * region };
}
