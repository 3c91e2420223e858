import type { Block } from '../block.js';
import type { Session } from '../session.js';
import { FILL_LIMIT } from './thresholds.js';

/** Allocates blocks of one size until one is refused, there are `limit`, or `isFull` says so. */
export function fill(session: Session, size: number, limit = FILL_LIMIT, isFull?: () => boolean): Block[] {
  const blocks: Block[] = [];
  for (let block = session.allocate(size); block; block = session.allocate(size)) {
    if (blocks.push(block) >= limit || isFull?.()) break;
  }
  return blocks;
}

/** Fills an empty heap and empties it. Gives the blocks, unless the heap was still not full at `limit`. */
export function fillAndEmpty(session: Session, size: number, limit = FILL_LIMIT): Block[] | undefined {
  const firstId = session.freshId;
  const blocks = fill(session, size, limit);
  session.freeAll();
  session.continueIdsFrom(firstId);
  return blocks.length < limit ? blocks : undefined;
}
