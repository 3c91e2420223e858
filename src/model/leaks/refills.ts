import { clampSize } from '../limits.js';
import type { Op } from '../operation.js';
import type { Session } from '../session.js';
import { requestsIn } from './cycles.js';
import type { Refills } from './figures.js';
import { fillAndEmpty } from './fill.js';
import { CONVINCING_FILLS, FILL_LIMIT, LONGEST_FILL, MOST_FILLS, USUAL_FILL } from './thresholds.js';

/** Refills with two sizes of the case's own, and with two shares of the heap's `room`. */
export function* measureUsualRefills(
  session: Session,
  ops: readonly Op[],
  capacity: number,
  room: number,
): Generator<Refills> {
  const requests = requestsIn(ops);
  const plausible = requests.filter((size) => size > 0 && size <= capacity);
  const sizes = [plausible[0], plausible.at(-1), Math.max(24, room / 256), room / 13]
    .filter((size) => size !== undefined)
    .map((size) => clampSize(Math.max(1, Math.min(size, capacity)), session.declarations))
    .filter((size) => room / size <= USUAL_FILL);
  // Calls of one size cannot move memory to another class, so they may come between the fills.
  const isUniform = ops.every(
    (op) => op.kind === 'free' || (op.kind === 'malloc' && op.size === requests[0]),
  );
  const servedBefore = session.statistics.served;
  // A case that held very many blocks has paid for a longer fill, and may lose one in thousands.
  if (isUniform && requests.length > USUAL_FILL && requests.length <= session.statistics.peakLiveBlocks)
    yield* measureRefills(session, requests[0], ops, 2 * requests.length);
  for (const size of new Set(sizes)) {
    yield* measureRefills(session, size, []);
    if (isUniform && size === requests[0]) yield* measureRefills(session, size, ops);
  }
  const isSmallest = session.heap.size <= 2 * session.declarations.minHeap || !session.given;
  if (session.statistics.served === servedBefore && isSmallest && capacity > 0)
    yield* measureRefills(session, capacity, [], LONGEST_FILL);
}

/**
 * Fills and empties the heap, with the calls of `between` before each later fill, and gives the figures so far after
 * each of those. It ends when the count recovers or stands still, and gives nothing if the heap cannot be filled.
 */
export function* measureRefills(
  session: Session,
  size: number,
  between: readonly Op[],
  limit = FILL_LIMIT,
): Generator<Refills> {
  const first = fillAndEmpty(session, size, limit);
  if (!first?.length) return;
  let refills: Refills = {
    size,
    counts: [first.length],
    repeatsCase: between.length > 0,
    keepsAddresses: true,
    quietFills: 0,
  };
  let addresses: Set<number> | undefined;
  let missing: Set<number> | undefined;
  for (let previous = first.length; refills.counts.length < MOST_FILLS; ) {
    for (const op of between) session.apply(op);
    session.freeAll();
    const again = fillAndEmpty(session, size, limit);
    if (session.over || !again || again.length >= first.length || again.length > previous) return;
    addresses ??= new Set(first.map(({ ptr }) => ptr));
    missing ??= new Set(addresses);
    let { keepsAddresses, quietFills } = refills;
    quietFills++;
    for (const { ptr } of again) {
      keepsAddresses &&= addresses.has(ptr);
      if (missing.delete(ptr)) quietFills = 0;
    }
    // Blocks that take turns are not missing, however low the count.
    keepsAddresses &&= missing.size > 0;
    refills = { ...refills, counts: [...refills.counts, again.length], keepsAddresses, quietFills };
    yield refills;
    if (quietFills >= CONVINCING_FILLS && again.length === previous) return;
    previous = again.length;
  }
}
