/** Turns figures into verdicts. Nothing here calls an allocator or keeps state. */
import { plural } from '../describe.js';
import type { ProbeVerdict, Violation } from '../violation.js';
import type { Delay, Growth, Intake, Loss, Refills, Returns, Starvation } from './figures.js';
import * as limits from './thresholds.js';

function leak(message: string, probe: ProbeVerdict, site = ''): Violation {
  return { kind: 'leak', message, site, probe };
}

/** Fewer blocks alone prove nothing. It is a leak when none fits, the count keeps falling, or the same ones stay away. */
export function judgeRefills(refills: Refills): Violation | undefined {
  const { size, counts, repeatsCase, keepsAddresses, quietFills } = refills;
  const [first, ...later] = counts;
  const last = later.at(-1) ?? first;
  const falls = later.filter((count, before) => count < counts[before]).length;
  const staysAway = keepsAddresses && last < first && quietFills >= limits.CONVINCING_FILLS;
  if (last > 0 && falls < limits.CONVINCING_FILLS && !staysAway) return undefined;
  const meanwhile = repeatsCase ? ' and making these calls again' : '';
  return leak(
    `${plural(first, 'block')} of ${size} bytes filled the heap; after freeing them all${meanwhile}, ${later.slice(0, 3).join(', then ')} fitted`,
    { type: 'refill', size, counts, ...(repeatsCase && { repeatsCase }) },
  );
}

export function keepsLosingBlocks({ losingRounds }: Returns): boolean {
  return losingRounds >= limits.LOSING_ROUNDS;
}

/**
 * A refusal may be mere fragmentation, so two signs must agree: fewer blocks fit, and old blocks do not come back.
 * Either alone is innocent. A heap that never splits holds few small blocks, but hands all its old ones out whole.
 * One that merges may put a header where a block was, but holds as many as ever.
 */
export function judgeStarvation(starvation: Starvation): Violation | undefined {
  const { rounds, size, left, atFirst, blocks, whole } = starvation;
  const losesBlocks = keepsLosingBlocks(starvation) && left < (1 - limits.DRY_SHARE) * atFirst;
  // One block that fitted and now does not is no trend.
  const crumbles = 2 * whole <= blocks && left < limits.DRY_SHARE * atFirst && atFirst > 1;
  if (!losesBlocks && !crumbles) return undefined;
  return leak(
    `after ${plural(rounds, 'repeat')} of these calls, each freeing everything, the heap holds ${plural(left, 'block')} of ${size} bytes, down from ${atFirst}`,
    { type: 'cycle', cycles: rounds, room: { size, left, atFirst } },
  );
}

/** Whether the blocks may be missing only because freed ones wait for later frees, even in a full heap. */
export function isQuarantined({ missing, left }: Loss, { flushedBy, reusesLate }: Delay): boolean {
  return (
    (flushedBy > 0 && missing <= flushedBy) || (reusesLate && left === 0 && missing <= limits.FEW_BLOCKS)
  );
}

export function isStillGrowing({ footprints: [first, quarter, half, now] }: Growth): boolean {
  return half > quarter && now - half >= limits.LATE_GROWTH_SHARE * (now - first);
}

/** Whether the rounds have gone on for longer than any cache or quarantine takes to fill. */
export function isDecisive({ rounds, calls, footprints: [first, , , now] }: Growth): boolean {
  const proofs = [limits.FAST_GROWTH, limits.SLOW_GROWTH];
  return (
    calls >= limits.CYCLE_CALLS.growing ||
    proofs.some((proof) => rounds >= proof.rounds && now - first >= proof.bytes)
  );
}

/** Whether, at the pace so far, more rounds cannot prove a leak within the budgets. */
export function isHopeless({
  rounds,
  calls,
  blocks,
  reachedBytes,
  footprints: [first, , , now],
}: Growth): boolean {
  if (rounds < limits.TREND_ROUNDS) return false;
  const { FAST_GROWTH, SLOW_GROWTH } = limits;
  // Memory comes from the system in steps, so between those the pages reached give the better pace.
  const pace = Math.max(now - first, reachedBytes) / rounds;
  const roundsNeeded = Math.min(SLOW_GROWTH.rounds, Math.max(FAST_GROWTH.rounds, FAST_GROWTH.bytes / pace));
  const isTooSlow = (pace * rounds * limits.CYCLE_CALLS.growing) / calls < SLOW_GROWTH.bytes;
  const takesTooManyBlocks = (blocks / rounds) * roundsNeeded > limits.MOST_BLOCKS;
  // Far more pages reached than held: the new addresses are of mappings that are given back.
  return isTooSlow || takesTooManyBlocks || reachedBytes > 2 * now;
}

export function judgeGrowth(growth: Growth): Violation | undefined {
  const { rounds, roundBytes, footprints } = growth;
  const grown = footprints[3] - footprints[0];
  const least = Math.max(limits.SLOW_GROWTH.bytes, 2 * limits.REQUEST_ALLOWANCE.timesSize * roundBytes);
  if (!isDecisive(growth) || !isStillGrowing(growth) || grown < least) return undefined;
  return leak(
    `${rounds.toLocaleString('en-US')} repeats of these calls, each freeing everything, grew the heap by ${plural(grown, 'byte')}, and it was still growing`,
    { type: 'cycle', cycles: rounds, grown },
    'growth',
  );
}

/** A heap may take a generous multiple of all that was ever asked of it, which no fragmentation or cache exceeds. */
export function judgeIntake({
  grown,
  requests,
  earlier,
  reserved,
  served,
  peakBytes,
}: Intake): Violation | undefined {
  const { timesSize, bytes } = limits.REQUEST_ALLOWANCE;
  const limit = requests.reduce(
    (sum, size) => sum + timesSize * size + bytes,
    limits.FOOTPRINT_ALLOWANCE +
      reserved +
      (earlier ? timesSize * earlier.requestedBytes + bytes * earlier.requests : 0),
  );
  if (grown <= limit) return undefined;
  return leak(
    `the heap grew by ${plural(grown, 'byte')} for ${plural(served, 'request')} with at most ${plural(peakBytes, 'byte')} live`,
    { type: 'footprint', limit },
    'footprint',
  );
}
