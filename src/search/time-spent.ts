import { LARGE_HEAP } from './heaps.js';
import type { Sequence } from './sequence.js';

/** Where a search's milliseconds went. The three parts do not overlap. */
export interface TimeSpent {
  total: number;
  marathons: number;
  /** In other cases on heaps above {@link LARGE_HEAP}, for a target that takes smaller ones. */
  largeHeaps: number;
  /** Starting the allocator afresh, in the remaining cases. */
  setUp: number;
}

export function noTimeSpent(): TimeSpent {
  return { total: 0, marathons: 0, largeHeaps: 0, setUp: 0 };
}

export function addTimeSpent(sum: TimeSpent, part: TimeSpent): void {
  sum.total += part.total;
  sum.marathons += part.marathons;
  sum.largeHeaps += part.largeHeaps;
  sum.setUp += part.setUp;
}

export function timeSpentOn(
  { kind, heap }: Sequence,
  minHeap: number,
  total: number,
  setUp: number,
): TimeSpent {
  if (kind === 'marathon') return { total, marathons: total, largeHeaps: 0, setUp: 0 };
  const isLarge = heap.size > LARGE_HEAP && minHeap <= LARGE_HEAP;
  return { total, marathons: 0, largeHeaps: isLarge ? total : 0, setUp: isLarge ? 0 : setUp };
}
