import { plural } from './describe.js';
import type { OnFreshHeap } from './fresh-heap.js';
import { createsBlock, type Op, requestedBytes } from './operation.js';
import { mayBeQuarantined } from './quarantine.js';
import { fillAndEmpty } from './refill-probe.js';
import type { Session } from './session.js';
import { violate } from './violation.js';

const MIB = 2 ** 20;
const LONGEST_CYCLE = 64;
const FIXED_HEAP_CALLS = 2 ** 14;
const GROWING_HEAP_CALLS = 2 ** 21;
/** Growth below this, in the later half of the cycles, may be a cache that is still filling. */
export const LEAST_GROWTH = 2 * MIB;
/** More blocks, and more bytes, than a cache or a quarantine is likely to hold. */
const DECISIVE_CYCLES = 4096;
const DECISIVE_GROWTH = 15 * MIB;
/** A leak can make every call slower than the last. Only such a heap comes near this limit. */
const LONGEST_GROWTH_PROBE_MS = 4000;
/** A leak of 8 bytes a cycle reaches a new line of memory every `lineBytes / 8` cycles. */
const LINE_BYTES = { fixed: 8, growing: 128 };
const WATCHED_CYCLES = 4;
const FILL_LIMIT = 4096;

/** Whether repeating these operations must leave a reclaiming allocator where it was. */
export function isCycle(session: Session, ops: readonly Op[]): boolean {
  // Padding for alignment need not be reusable in a heap that never merges.
  const padsForGood = session.promises.reclaims === 'reused';
  const fits = (op: Op): boolean =>
    op.kind !== 'grow' && !(padsForGood && op.kind === 'alignedAlloc') && requestedBytes(op) <= MIB;
  return ops.length <= LONGEST_CYCLE && ops.some(createsBlock) && ops.every(fits);
}

/** Runs the operations once and frees everything. Gives how many requests were served. */
function runCycle(session: Session, ops: readonly Op[], lines?: Set<number>, lineBytes = 1): number {
  const servedBefore = session.served;
  for (const op of ops) {
    session.apply(op);
    const block = lines && session.live.get(op.id);
    if (block) lines.add(Math.floor(block.ptr / lineBytes));
  }
  session.freeAll();
  return session.served - servedBefore;
}

/** Repeats the case for as long as it keeps reaching new memory. The heap must neither grow on nor run dry. */
export function probeCycles(
  session: Session,
  ops: readonly Op[],
  served: number,
  onFreshHeap: OnFreshHeap,
): void {
  const growing = session.subject.heapSource === 'growing';
  const lastCall = session.applied.length + (growing ? GROWING_HEAP_CALLS : FIXED_HEAP_CALLS);
  const growth = growing ? new Growth(session, ops) : undefined;
  const lines = new Set<number>();
  const lineBytes = growing ? LINE_BYTES.growing : LINE_BYTES.fixed;
  let idleCycles = 0;
  for (let cycles = 1; idleCycles <= 2 + lineBytes / 8 && !session.over; cycles++) {
    const linesBefore = lines.size;
    // A growing heap hands out new pages, and touching them would take most of the probe's time.
    if (growing && cycles > WATCHED_CYCLES) session.watchesContents = false;
    if (runCycle(session, ops, lines, lineBytes) < served) {
      checkStarved(session, ops, cycles, onFreshHeap);
      return;
    }
    idleCycles = lines.size === linesBefore ? idleCycles + 1 : 0;
    const callsLeft = lastCall - session.applied.length;
    if (
      callsLeft < 0 ||
      growth?.isOverdue(cycles) ||
      growth?.settled(cycles, callsLeft, lines.size * lineBytes)
    )
      return;
  }
}

/** Samples the footprint each time the number of cycles doubles. */
class Growth {
  private readonly footprints: number[] = [];
  private readonly firstCall: number;
  private readonly least: number;
  private readonly started = performance.now();
  private readonly outOfTime: Session['outOfTime'];

  constructor(
    private readonly session: Session,
    ops: readonly Op[],
  ) {
    this.firstCall = session.applied.length;
    // Proof of growth takes longer than a timed search allows one case, so that limit is stretched.
    this.outOfTime = session.outOfTime;
    session.outOfTime = undefined;
    this.least = ops.reduce((sum, op) => sum + 8 * Number(requestedBytes(op)), LEAST_GROWTH);
  }

  isOverdue(cycles: number): boolean {
    if (cycles % 64 !== 0) return false;
    const [earlier, latest] = this.footprints.slice(-2);
    const isHurried = this.outOfTime?.() && !(latest > earlier && cycles >= DECISIVE_CYCLES / 4);
    return performance.now() - this.started > LONGEST_GROWTH_PROBE_MS / (isHurried ? 3 : 1);
  }

  /** Throws on a leak; otherwise says whether more cycles are pointless. */
  settled(cycles: number, callsLeft: number, reachedBytes: number): boolean {
    if ((cycles & (cycles - 1)) !== 0) return false;
    const { footprints, session } = this;
    footprints.push(session.memory.footprint());
    if (cycles < 1024) return false;
    const [quarter, half, now] = footprints.slice(-3);
    const calls = session.applied.length - this.firstCall;
    const grown = now - footprints[0];
    const conclusive = (grown >= DECISIVE_GROWTH && cycles >= DECISIVE_CYCLES) || calls > callsLeft + 64;
    if (conclusive && half > quarter && now - half >= this.least) {
      const repeats = `${cycles.toLocaleString('en-US')} repeats of these calls, each freeing everything,`;
      violate('leak', `${repeats} grew the heap by ${plural(grown, 'byte')}, and it was still growing`, {
        site: 'growth',
        probe: { type: 'cycle', cycles, grown },
      });
    }
    const projected = (Math.max(grown, reachedBytes) * GROWING_HEAP_CALLS) / calls;
    // Ever new addresses in a heap that does not grow are only a turnover of mappings.
    return conclusive || projected < this.least || reachedBytes > 4 * now;
  }
}

/** The size by which starvation is judged. Infinity if the operations ask for no bytes. */
export function smallestBlockIn(ops: readonly Op[]): number {
  const sizes = ops.filter(createsBlock).map((op) => Number(requestedBytes(op)));
  return Math.min(...sizes.filter((bytes) => bytes > 0));
}

/** How many blocks of `size` fit after one round of the operations; 0 if the round itself was served none. */
function fittingAfterOneRound(fresh: Session, ops: readonly Op[], size: number): number {
  let wasServed = false;
  for (const op of ops) {
    fresh.apply(op);
    wasServed ||= createsBlock(op) && requestedBytes(op) === size && fresh.live.has(op.id);
  }
  fresh.freeAll();
  // Memory may go to other size classes for good, so only a size that has had some can be said to lose it.
  return wasServed ? (fillAndEmpty(fresh, size, FILL_LIMIT)?.length ?? FILL_LIMIT) : 0;
}

/** A refusal may be mere fragmentation. It is a leak when even the smallest size has all but run out. */
function checkStarved(session: Session, ops: readonly Op[], cycles: number, onFreshHeap: OnFreshHeap): void {
  if (session.over || session.promises.whenFull === 'aborts') return;
  const size = smallestBlockIn(ops);
  const left = Number.isFinite(size) ? fillAndEmpty(session, size, FILL_LIMIT / 8)?.length : undefined;
  if (left === undefined) return;
  const atFirst = onFreshHeap((fresh) => fittingAfterOneRound(fresh, ops, size)) ?? 0;
  // Where few fitted to begin with, chance could take most of them, so only none at all is proof.
  if (atFirst < (left === 0 ? 2 : 16) || left * 8 >= atFirst) return;
  const loss = { missing: Math.min(atFirst, cycles * ops.length), left };
  if (mayBeQuarantined(session, loss, session.heap.size, onFreshHeap)) return;
  const repeats = `after ${plural(cycles, 'repeat')} of these calls, each freeing everything`;
  violate(
    'leak',
    `${repeats}, the heap holds ${plural(left, 'block')} of ${size} bytes, down from ${atFirst}`,
    {
      probe: { type: 'cycle', cycles },
    },
  );
}
