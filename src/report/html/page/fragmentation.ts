import type { Range } from '../page-data.js';
import type { Block, History } from './history.js';

/**
 * Of the bytes from the lowest live block to the end of the highest, the share that was not requested.
 * Each region is measured alone, so that the distance between two mappings is not counted as waste.
 */
export function fragmentation(live: readonly Block[], regions: readonly Range[]): number {
  let spanned = 0;
  let requested = 0;
  let region = 0;
  let reached: number | undefined;
  for (const block of live) {
    while (block.start >= regions[region].end) {
      region++;
      reached = undefined;
    }
    spanned += Math.max(0, block.end - (reached ?? block.start));
    reached = Math.max(reached ?? 0, block.end);
    requested += block.requested;
  }
  return spanned === 0 ? 0 : Math.max(0, 1 - requested / spanned);
}

/** Measures at evenly spread steps, all of them if there are no more than `count`. */
export function sampleFragmentation(history: History, count: number): number[] {
  const steps = history.lastStep + 1;
  const length = Math.min(steps, count);
  return Array.from({ length }, (_, index) => {
    const step = Math.ceil(((index + 1) * steps) / length) - 1;
    return fragmentation(history.liveAfter(step), history.pieces);
  });
}
