import type { Block } from '../block.js';
import { clampSize } from '../limits.js';
import {
  createsBlock,
  type Op,
  paddedBytes,
  requestedBytes,
  requestsMemory,
  reshapesHeap,
} from '../operation.js';
import type { Session } from '../session.js';
import type { Growth, Returns } from './figures.js';
import { fill, fillAndEmpty } from './fill.js';
import * as limits from './thresholds.js';

const PAGE = 4096;

/** An address that the rounds were given. */
interface Place {
  /** The size of the last block there, and its round. If any block there was lost, it is that one. */
  size: number;
  round: number;
  largest: number;
}

export function requestsIn(ops: readonly Op[]): number[] {
  return ops.filter(requestsMemory).map((op) => Number(requestedBytes(op)));
}

/** The size by which starvation is judged. Infinity if the operations ask for no bytes. */
export function smallestBlockIn(ops: readonly Op[]): number {
  return Math.min(...requestsIn(ops.filter(createsBlock)).filter((bytes) => bytes > 0));
}

/** Whether repeating these operations must leave a reclaiming allocator where it was. */
export function isCycle({ declarations }: Session, ops: readonly Op[]): boolean {
  // Padding for alignment need not be reusable in a heap that never merges.
  const padsForGood = declarations.reclaims === 'reused';
  const isLone = ops.every(({ kind }, i) =>
    i === 0 ? kind === 'malloc' : kind === 'free' || kind === 'endThread',
  );
  const fits = (op: Op): boolean =>
    !reshapesHeap(op) &&
    !(padsForGood && op.kind === 'alignedAlloc') &&
    paddedBytes(op) <= limits.LARGEST_CYCLE_REQUEST[isLone ? 'lone' : 'any'];
  return ops.length <= limits.LONGEST_CYCLE && ops.some(createsBlock) && ops.every(fits);
}

/** How many blocks of `size` fit after one round of the operations; 0 if the round itself was served none. */
export function fittingAfterOneRound(fresh: Session, ops: readonly Op[], size: number): number {
  let wasServed = false;
  for (const op of ops) {
    fresh.apply(op);
    wasServed ||= createsBlock(op) && requestedBytes(op) === size && fresh.live.has(op.id);
  }
  fresh.freeAll();
  // Memory may go to other size classes for good, so only a size that has had some can be said to lose it.
  return wasServed ? (fillAndEmpty(fresh, size)?.length ?? limits.FILL_LIMIT) : 0;
}

/** Repeats a case, freeing everything each time, and remembers where its blocks were put. */
export class Cycles {
  rounds = 0;
  /** The last round was served less than the case was at first. */
  isStarved = false;
  private readonly places = new Map<number, Place>();
  private readonly pages = new Set<number>();
  private readonly footprints: number[] = [];
  private readonly requests: readonly number[];
  private readonly firstCall: number;
  private readonly grows: boolean;
  private quietRounds = 0;

  constructor(
    readonly session: Session,
    readonly ops: readonly Op[],
    private readonly served: number,
  ) {
    this.requests = requestsIn(ops);
    this.firstCall = session.applied.length;
    this.grows = session.subject.heapSource === 'growing';
  }

  /** Runs one more round, unless the heap has settled or the calls are spent. Returns whether it was served in full. */
  next(): boolean {
    const { session, places } = this;
    const kind = this.grows ? 'growing' : 'fixed';
    if (this.quietRounds >= limits.QUIET_ROUNDS[kind]) return false;
    if (this.calls >= limits.CYCLE_CALLS[kind]) {
      session.statistics.gaveUp = true;
      return false;
    }
    // A growing heap hands out new pages, and touching them would take most of the probe's time.
    if (this.grows && this.rounds >= limits.QUIET_ROUNDS.fixed) session.canaries.switchOff();
    const [servedBefore, placesBefore] = [session.statistics.served, places.size];
    this.rounds++;
    for (const op of this.ops) {
      const block = session.apply(op) && requestsMemory(op) && session.live.get(op.id);
      if (block) this.note(block);
    }
    session.freeAll();
    if (this.grows) this.footprints.push(session.memory.footprint());
    this.quietRounds = places.size === placesBefore ? this.quietRounds + 1 : 0;
    this.isStarved = !session.over && session.statistics.served - servedBefore < this.served;
    return !session.over && !this.isStarved;
  }

  growth(): Growth {
    const { rounds, calls, footprints } = this;
    const after = (share: number): number => footprints[Math.floor(share * (rounds - 1))];
    return {
      rounds,
      calls,
      roundBytes: this.requests.reduce((sum, size) => sum + size, 0),
      blocks: this.places.size,
      reachedBytes: this.pages.size * PAGE,
      footprints: [after(0), after(1 / 4), after(1 / 2), after(1)],
    };
  }

  /**
   * Asks for all the free memory, and looks for the blocks of the rounds in it. While any is missing and the heap is
   * full, it does so again, since those frees push blocks out of a quarantine.
   */
  returns(): Returns {
    const { session, places } = this;
    const lost = new Map(places);
    const broken = new Map(places);
    for (let frees = 0; frees < limits.LONGEST_QUARANTINE && lost.size > 0; ) {
      const blocks = this.takeAll();
      for (const [ptr, { size }] of lost) {
        if ((lastBelow(blocks, ptr + size)?.end ?? 0) > ptr) lost.delete(ptr);
      }
      for (const [ptr, { size, largest }] of broken) {
        const isCovered = (lastBelow(blocks, ptr + 1)?.end ?? 0) >= ptr + largest;
        const isTailReused = (lastBelow(blocks, ptr + largest)?.ptr ?? 0) >= ptr + size;
        if (isCovered || isTailReused) broken.delete(ptr);
      }
      session.freeAll();
      if (blocks.length === 0 || this.grows) break;
      frees += blocks.length;
    }
    return {
      blocks: places.size,
      whole: places.size - broken.size,
      lost: lost.size,
      losingRounds: new Set([...lost.values()].map(({ round }) => round)).size,
    };
  }

  private get calls(): number {
    return this.session.applied.length - this.firstCall;
  }

  private note({ ptr, size: requested }: Block): void {
    const size = requested || 1;
    const largest = Math.max(size, this.places.get(ptr)?.largest ?? 0);
    this.places.set(ptr, { size, round: this.rounds, largest });
    if (this.grows) this.pages.add(Math.floor(ptr / PAGE));
  }

  /**
   * Fills the heap with the case's sizes and with halves of its largest piece, the largest first, so that no small
   * request takes a large block. A growing heap is out of a size when it has to grow. Gives the blocks by address.
   */
  private takeAll(): Block[] {
    const { session, requests, grows } = this;
    const sizes = new Set(requests);
    const widest = grows ? Math.max(...requests) : Math.min(session.live.span, session.heap.size);
    for (let size = widest; size >= 1; size /= 2) sizes.add(clampSize(size, session.declarations));
    for (const size of [...sizes].sort((a, b) => b - a)) {
      const footprint = grows ? session.memory.footprint() : 0;
      fill(session, size, limits.FILL_LIMIT, () => grows && session.memory.footprint() > footprint);
    }
    return session.live.byAddress();
  }
}

/** The last of the sorted blocks that starts below `address`. */
function lastBelow(blocks: readonly Block[], address: number): Block | undefined {
  let [low, high] = [0, blocks.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (blocks[middle].ptr < address) low = middle + 1;
    else high = middle;
  }
  return blocks[low - 1];
}
