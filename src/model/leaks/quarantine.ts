import { type Block, overlap } from '../block.js';
import type { OnFreshHeap } from '../fresh-heap.js';
import { clampSize } from '../limits.js';
import type { Session } from '../session.js';
import type { ResolvedDeclarations } from '../subject.js';
import type { Delay } from './figures.js';
import { fill } from './fill.js';
import { FEW_BLOCKS, LONGEST_QUARANTINE, TINY_BLOCK_BYTES } from './thresholds.js';

/** Fills the heap with blocks of one size and frees them again, leaving its other blocks alone. */
function fillAndFree(session: Session, size: number): Block[] {
  const blocks = fill(session, size);
  for (const block of blocks.toReversed()) session.free(block);
  return blocks;
}

/** Whether large blocks go missing, and all come back once tiny ones are freed after them. */
function comeBackAfterFrees(fresh: Session, tinyBlocks: number, large: number): boolean {
  fill(fresh, clampSize(1, fresh.declarations), tinyBlocks);
  const first = fillAndFree(fresh, large);
  if (fillAndFree(fresh, large).length >= first.length) return false;
  fresh.freeAll();
  const last = fillAndFree(fresh, large);
  return last.length >= first.length && first.every((block) => last.some((other) => overlap(block, other)));
}

function reusesLate(fresh: Session, size: number): boolean {
  const newest = fill(fresh, size).at(-1);
  if (newest) fresh.free(newest);
  if (fresh.allocate(size)) return false;
  fresh.freeAll();
  return fresh.allocate(size) !== undefined;
}

/** Tries fresh heaps of about `room` bytes for the signs of a quarantine. */
export function measureDelay(
  declarations: ResolvedDeclarations,
  room: number,
  onFreshHeap: OnFreshHeap,
): Delay {
  const tinyBlocks = Math.min(
    LONGEST_QUARANTINE,
    Math.floor(room / (TINY_BLOCK_BYTES + 2 * declarations.minSize)),
  );
  const share = (parts: number): number => clampSize(Math.max(1, room / parts), declarations);
  // The first trial needs fewer blocks than a quarantine holds, and the second needs more.
  const comeBack = onFreshHeap((fresh) => comeBackAfterFrees(fresh, tinyBlocks, share(FEW_BLOCKS / 2)));
  return {
    flushedBy: comeBack ? tinyBlocks : 0,
    reusesLate: onFreshHeap((fresh) => reusesLate(fresh, share(4 * FEW_BLOCKS))) ?? false,
  };
}
