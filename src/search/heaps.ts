import { fitHeap, roundUp } from '../model/limits.js';
import type { HeapSpec } from '../model/operation.js';
import { REGION_GAP } from '../model/regions.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import type { Dice } from './dice.js';

export const PLAIN_BASE = 64;
export const LARGE_HEAP = 2 ** 18;

/** Dirt that reads as set flags and huge sizes, or as clear flags and plausible ones. */
const OTHER_FILLS = [0xff, 0x5a, 0x01, 0x80];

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
  const span = roll < 0.6 ? 4 : roll < 0.955 ? 64 : roll < 0.988 ? 512 : Number.POSITIVE_INFINITY;
  const top = Math.min(Math.max(low, 4096) * span, maxHeap);
  // The wide spans are rare, and are spent on the sizes that the narrow ones cannot reach.
  let size = dice.magnitude(span > 64 ? Math.max(low, top / 16) : low, top);
  if (roll < 0.12) size = low;
  else if (roll > 0.998) size = maxHeap;
  else if (dice.chance(0.6)) size = 2 ** Math.ceil(Math.log2(size));
  // A heap not seen before has its capacity probed, which is slow if it is large.
  if (size > LARGE_HEAP && dice.chance(size > 8 * LARGE_HEAP ? 0.92 : 0.75))
    return fitHeap({ base: PLAIN_BASE, size: 2 ** Math.ceil(Math.log2(size)) }, declarations);
  if (dice.chance(0.25)) size += dice.between(-8, 16) * dice.pick([granularity, 8]);

  let base = PLAIN_BASE;
  if (dice.chance(0.35)) base += dice.between(1, 64) * granularity;
  else if (dice.chance(0.2)) base = 4096 + dice.pick([0, 0, -1, 1]) * Math.min(granularity, 64);
  // Aligned enough for most requests, so that one aligned relative to the base goes wrong only for the rest.
  else if (dice.chance(0.15)) base = 2 ** dice.between(7, 11) * dice.pick([1, 1, 3]);
  const heap = dice.chance(0.25) ? { base, size, fill: dice.pick(OTHER_FILLS) } : { base, size };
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
