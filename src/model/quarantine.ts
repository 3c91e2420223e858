import { type Block, overlap } from './block.js';
import type { OnFreshHeap } from './fresh-heap.js';
import { clampSize } from './limits.js';
import type { Session } from './session.js';

/** The longest quarantine that can be told from a leak. */
const MOST_SMALL_BLOCKS = 2048;
/** A generous guess at what a small block takes, so that they leave half of the heap. */
const SMALL_BLOCK_OVERHEAD = 64;
const LARGE_BLOCKS = 16;
const FEW_BLOCKS = 32;
const FILL_LIMIT = 256;

/** Fills the heap with blocks of one size and frees them again, leaving its other blocks alone. */
function fillAndFree(session: Session, size: number): Block[] {
  const blocks: Block[] = [];
  for (let block = session.allocate(size); block; block = session.allocate(size)) {
    if (blocks.push(block) === FILL_LIMIT) break;
  }
  for (const block of blocks.toReversed()) session.free(block);
  return blocks;
}

function comesBackAfterFrees(fresh: Session, smallBlocks: number, large: number): boolean {
  for (let i = 0; i < smallBlocks; i++) fresh.allocate(clampSize(1, fresh.promises));
  const first = fillAndFree(fresh, large);
  if (fillAndFree(fresh, large).length >= first.length) return false;
  fresh.freeAll();
  const last = fillAndFree(fresh, large);
  const isBack = (block: Block): boolean => last.some((other) => overlap(block, other));
  return last.length >= first.length && first.every(isBack);
}

/** In a full heap, one freed block is not handed out again, but is once more have been freed. */
function reusesLate(fresh: Session, size: number): boolean {
  while (fresh.live.count < FILL_LIMIT && fresh.allocate(size));
  const newest = fresh.live.newest();
  if (newest) fresh.free(newest);
  if (fresh.allocate(size)) return false;
  fresh.freeAll();
  return fresh.allocate(size) !== undefined;
}

/** How many blocks did not fit again, and how many did. */
export interface Loss {
  readonly missing: number;
  readonly left: number;
}

/**
 * Whether blocks may be missing only because freed ones wait for later frees, even in a full heap. On a fresh heap,
 * large blocks must then go missing too, and all come back once small ones are freed after them. Random placement
 * can spoil that trial, so where a few blocks were all there was, any delay in reuse will do.
 * If so, the session is over.
 */
export function mayBeQuarantined(
  session: Session,
  { missing, left }: Loss,
  room: number,
  onFreshHeap: OnFreshHeap,
): boolean {
  const { promises } = session;
  const smallBlocks = Math.min(
    MOST_SMALL_BLOCKS,
    Math.floor(room / (SMALL_BLOCK_OVERHEAD + 2 * promises.minSize)),
  );
  const share = (parts: number): number => clampSize(Math.max(1, room / parts), promises);
  const comesBack = (): boolean | undefined =>
    onFreshHeap((fresh) => comesBackAfterFrees(fresh, smallBlocks, share(LARGE_BLOCKS)));
  const isLate = (): boolean | undefined => onFreshHeap((fresh) => reusesLate(fresh, share(FILL_LIMIT / 2)));
  session.over = Boolean(
    (missing <= smallBlocks && comesBack()) || (left === 0 && missing <= FEW_BLOCKS && isLate()),
  );
  return session.over;
}
