import { plural } from './describe.js';
import type { OnFreshHeap } from './fresh-heap.js';
import { clampSize } from './limits.js';
import { type Op, requestedBytes, requestsMemory } from './operation.js';
import { type Loss, mayBeQuarantined } from './quarantine.js';
import type { Session } from './session.js';
import { violate } from './violation.js';

const USUAL_BLOCK_LIMIT = 1024;
const LAST_RESORT_BLOCK_LIMIT = 2 ** 17;
const MAX_ROUNDS = 64;
/** Random placement gives this many falls in a row, with no rise, once in 15! tries. */
const CONVINCING_FALLS = 14;
const CONVINCING_ROUNDS = 16;

/** Whether there is an innocent reason for so many blocks to be missing. */
type Excuse = (loss: Loss) => boolean;

/** Fills the heap with blocks of one size and empties it. Gives their addresses, unless `limit` fitted. */
export function fillAndEmpty(session: Session, size: number, limit: number): number[] | undefined {
  const firstId = session.freshId;
  const addresses: number[] = [];
  for (let block = session.allocate(size); block; block = session.allocate(size)) {
    if (addresses.push(block.ptr) >= limit) break;
  }
  session.freeAll();
  session.freshId = firstId;
  return addresses.length < limit ? addresses : undefined;
}

/** With everything freed: as many blocks must fit the second time as the first. */
export function probeRefill(
  session: Session,
  own: readonly Op[],
  capacity: number,
  onFreshHeap: OnFreshHeap,
): void {
  const { promises } = session;
  const scale = session.given ? session.heap.size : capacity;
  const requested = own.filter(requestsMemory).map((op) => Number(requestedBytes(op)));
  const plausible = requested.filter((size) => size > 0 && size <= capacity);
  const wanted = [plausible[0], plausible.at(-1), Math.max(24, scale / 256), scale / 13].filter(
    (size) => size !== undefined,
  );
  const sizes = new Set(wanted.map((size) => clampSize(Math.max(1, Math.min(size, capacity)), promises)));
  // Calls of one size cannot move memory to another class, so they may come between the fills.
  const isUniform = own.every(
    (op) => op.kind === 'free' || (op.kind === 'malloc' && op.size === requested[0]),
  );
  const isExcused: Excuse = (loss) => mayBeQuarantined(session, loss, scale, onFreshHeap);
  let filled = false;
  for (const size of sizes) {
    if (scale / size > USUAL_BLOCK_LIMIT) continue;
    filled = refill(session, size, 2 * USUAL_BLOCK_LIMIT, [], isExcused) || filled;
    if (isUniform && size === requested[0]) refill(session, size, 2 * USUAL_BLOCK_LIMIT, own, isExcused);
  }
  // Small blocks in a large heap take long to fill, so that is kept for targets that accept no smaller heap.
  const smallest = session.heap.size <= 2 * promises.minHeap || !session.given;
  if (!filled && smallest && capacity > 0) refill(session, capacity, LAST_RESORT_BLOCK_LIMIT, [], isExcused);
}

/**
 * Fewer blocks alone prove nothing: random placement wastes a varying amount, and a quarantine holds some
 * back. It is a leak when the count keeps falling, or the very same blocks never come back.
 * Returns whether the heap was filled at all.
 */
function refill(
  session: Session,
  size: number,
  limit: number,
  between: readonly Op[],
  isExcused: Excuse,
): boolean {
  const first = fillAndEmpty(session, size, limit);
  if (!first?.length) return false;
  const counts = [first.length];
  let grid: Set<number> | undefined;
  let lost: Set<number> | undefined;
  let onGrid = true;
  let falls = 0;
  let quietRounds = 0;
  while (counts.length < MAX_ROUNDS && !session.over) {
    for (const op of between) session.apply(op);
    session.freeAll();
    const again = fillAndEmpty(session, size, limit);
    const previous = counts[counts.length - 1];
    if (!again || again.length >= first.length || again.length > previous) break;
    grid ??= new Set(first);
    lost ??= new Set(first);
    const lostBefore = lost.size;
    for (const address of again) {
      lost.delete(address);
      onGrid &&= grid.has(address);
    }
    counts.push(again.length);
    if (again.length < previous) falls++;
    quietRounds = lost.size === lostBefore ? quietRounds + 1 : 0;
    const goneForGood = onGrid && lost.size > 0 && quietRounds >= CONVINCING_ROUNDS;
    if (again.length === 0 || falls >= CONVINCING_FALLS || goneForGood) {
      if (isExcused({ missing: first.length - again.length, left: again.length })) break;
      const meanwhile = between.length > 0 ? ' and making these calls again' : '';
      const later = counts.slice(1, 4).join(', then ');
      violate(
        'leak',
        `${plural(first.length, 'block')} of ${size} bytes filled the heap; after freeing them all${meanwhile}, ${later} fitted`,
        {
          probe: { type: 'refill', size, counts, ...(between.length > 0 && { repeatsCase: true }) },
        },
      );
    }
    if (quietRounds >= CONVINCING_ROUNDS && again.length === previous) break;
  }
  return true;
}
