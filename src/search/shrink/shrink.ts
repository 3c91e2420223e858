import { deleteBlocks, deleteKinds, deletePairs, deleteRuns, keepTail, trimRepeats } from './deletion.js';
import { collapseHistory, mergeBlocks } from './merging.js';
import type { Progress } from './progress.js';
import { lowerNumbers, shrinkHeap, simplifyCalls } from './simplification.js';
import { enlargeRepeats, handOverRoom, mergeGrowth, retargetLast, tradeAtRandom } from './trading.js';

/** Those that can cut a long case by orders of magnitude come first. */
const PASSES: readonly ((progress: Progress) => Promise<void>)[] = [
  keepTail,
  deleteKinds,
  trimRepeats,
  deleteRuns,
  deleteBlocks,
  mergeBlocks,
  mergeGrowth,
  enlargeRepeats,
  collapseHistory,
  simplifyCalls,
  shrinkHeap,
  lowerNumbers,
  deletePairs,
  handOverRoom,
  retargetLast,
  tradeAtRandom,
];

/** Runs the passes in turn until none of them helps. It needs only the case, not how it came about. */
export async function shrink(progress: Progress): Promise<void> {
  for (let turn = 0, idle = 0; idle < PASSES.length && !progress.spent; turn++) {
    const before = progress.improvements;
    await PASSES[turn % PASSES.length](progress);
    idle = progress.improvements > before ? 0 : idle + 1;
  }
}
