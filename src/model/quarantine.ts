import type { Block } from './block.js';
import type { OnFreshHeap } from './fresh-heap.js';
import { clampSize } from './limits.js';
import type { Session } from './session.js';

/** The longest quarantine that can be told from a leak. */
const MOST_SMALL_BLOCKS = 2048;
/** A generous guess at what a small block takes, so that they leave half of the heap. */
const SMALL_BLOCK_OVERHEAD = 64;
const LARGE_BLOCKS = 16;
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
  const isBack = ({ ptr, end }: Block): boolean => last.some((other) => other.ptr < end && ptr < other.end);
  return last.length >= first.length && first.every(isBack);
}

/**
 * Whether this many blocks may be missing only because freed ones wait for later frees, even in a full heap. On a
 * fresh heap, large blocks must then go missing too, and all come back once small ones are freed after them.
 * If so, the session is over.
 */
export function mayBeQuarantined(
  session: Session,
  missing: number,
  room: number,
  onFreshHeap: OnFreshHeap,
): boolean {
  const { promises } = session;
  const smallBlocks = Math.min(
    MOST_SMALL_BLOCKS,
    Math.floor(room / (SMALL_BLOCK_OVERHEAD + 2 * promises.minSize)),
  );
  const large = clampSize(Math.max(1, room / LARGE_BLOCKS), promises);
  session.over =
    missing <= smallBlocks && onFreshHeap((fresh) => comesBackAfterFrees(fresh, smallBlocks, large)) === true;
  return session.over;
}
