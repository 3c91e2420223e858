import { deleteBlocks, deleteKinds, deletePairs, deleteRuns, keepTail, trimRepeats } from './deletion.js';
import { collapseHistory, cutOutBlocks, mergeBlocks } from './merging.js';
import type { Progress } from './progress.js';
import { packRegions } from './regions.js';
import {
  deleteBlocksOfThreads,
  dropFromSchedule,
  findFewerPauses,
  isThreadedLeak,
  joinResumes,
  mergeThreads,
  movePauses,
  shrinkLeakingBlocks,
  shrinkLeakingHeap,
  skipTripsThroughCaches,
} from './schedule.js';
import { lowerNumbers, shrinkHeap, simplifyCalls } from './simplification.js';
import {
  enlargeRepeats,
  handOverRoom,
  mergeGrowth,
  retargetLast,
  thinRepeats,
  tradeAtRandom,
} from './trading.js';

/** Those that can cut a long case by orders of magnitude come first. */
const PASSES: readonly ((progress: Progress) => Promise<void>)[] = [
  shrinkLeakingHeap,
  dropFromSchedule,
  keepTail,
  deleteKinds,
  trimRepeats,
  deleteRuns,
  deleteBlocks,
  mergeThreads,
  joinResumes,
  deleteBlocksOfThreads,
  skipTripsThroughCaches,
  movePauses,
  findFewerPauses,
  mergeBlocks,
  mergeGrowth,
  enlargeRepeats,
  thinRepeats,
  collapseHistory,
  simplifyCalls,
  packRegions,
  shrinkHeap,
  cutOutBlocks,
  shrinkLeakingBlocks,
  lowerNumbers,
  deletePairs,
  handOverRoom,
  retargetLast,
  tradeAtRandom,
];

/** These try many sizes for little gain, which a leak with threads is too slow for. */
const SIZE_PASSES = new Set([
  mergeBlocks,
  enlargeRepeats,
  thinRepeats,
  collapseHistory,
  cutOutBlocks,
  lowerNumbers,
  handOverRoom,
  retargetLast,
  tradeAtRandom,
]);

/** Numbers that depend on each other can creep down for ever; so many rounds without real gain are enough. */
const ROUNDS_OF_POLISH = 2;

/** Runs the passes in turn until none of them helps. It needs only the case, not how it came about. */
export async function shrink(progress: Progress): Promise<void> {
  let lastGain = 0;
  let lastImprovement = 0;
  for (let turn = 0; !progress.spent; turn++) {
    const { improvements, ops, heap } = progress;
    const pass = PASSES[turn % PASSES.length];
    if (!(SIZE_PASSES.has(pass) && isThreadedLeak(progress))) await pass(progress);
    if (progress.improvements > improvements) lastImprovement = turn;
    if (progress.ops.length < ops.length || progress.heap.size < heap.size) lastGain = turn;
    if (turn - lastImprovement >= PASSES.length || turn - lastGain >= ROUNDS_OF_POLISH * PASSES.length)
      return;
  }
}
