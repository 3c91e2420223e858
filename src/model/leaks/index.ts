/**
 * Decides which leak probe runs when. The probes return figures (figures.ts), and the judge (judge.ts) holds those
 * against the thresholds (thresholds.ts). A second opinion needs a fresh heap, which ends the case's own instance.
 */
import { checkGuards } from '../content-checks.js';
import type { OnFreshHeap } from '../fresh-heap.js';
import type { Op } from '../operation.js';
import type { Session } from '../session.js';
import { type Violation, ViolationError } from '../violation.js';
import { Cycles, fittingAfterOneRound, isCycle, requestsIn, smallestBlockIn } from './cycles.js';
import type { Loss, Refills, Starvation } from './figures.js';
import { fillAndEmpty } from './fill.js';
import * as judge from './judge.js';
import { measureDelay } from './quarantine.js';
import { measureRefills, measureUsualRefills } from './refills.js';
import { LARGEST_CYCLE_REQUEST, TREND_ROUNDS } from './thresholds.js';

/** A case whose blocks have all been freed. */
export interface EndedCase {
  readonly session: Session;
  /** The case's own operations, and how many of their requests were served. */
  readonly ops: readonly Op[];
  readonly served: number;
  /** The largest block that a fresh heap serves. */
  readonly capacity: number;
  readonly onFreshHeap: OnFreshHeap;
}

function raise(verdict: Violation | undefined): void {
  if (verdict) throw new ViolationError(verdict);
}

export function checkFootprint(session: Session): void {
  if (session.footprint) raise(judge.judgeIntake(session.footprint.measure(session)));
}

export function probeLeaks(ended: EndedCase, withRefills: boolean): void {
  const { session, ops, served } = ended;
  if (session.footprint?.isReturned) return;
  session.canaries.sampleLargeBlocks();
  const cycles = isCycle(session, ops) ? new Cycles(session, ops, served) : undefined;
  if (session.subject.heapSource === 'growing') {
    if (cycles) raise(probeGrowth(ended, cycles));
    return;
  }
  while (cycles?.next());
  if (session.declarations.whenFull === 'aborts') return;
  const shortage = cycles && measureShortage(cycles);
  if (shortage) raise(probeStarvation(ended, shortage));
  else raise(probeRefills(ended, withRefills));
}

function unlessQuarantined(
  ended: EndedCase,
  verdict: Violation | undefined,
  loss: Loss,
): Violation | undefined {
  const { session, onFreshHeap } = ended;
  const isExcused =
    verdict && judge.isQuarantined(loss, measureDelay(session.declarations, roomIn(ended), onFreshHeap));
  return isExcused ? undefined : verdict;
}

function roomIn({ session, capacity }: EndedCase): number {
  return session.given || capacity === 0 ? session.heap.size : capacity;
}

/** The figures of a starvation, as far as the starved heap itself can give them. */
type Shortage = Omit<Starvation, 'atFirst'>;

function measureShortage(cycles: Cycles): Shortage | undefined {
  const { session, rounds } = cycles;
  const size = smallestBlockIn(cycles.ops);
  if (!cycles.isStarved || !Number.isFinite(size)) return undefined;
  const left = fillAndEmpty(session, size)?.length;
  return left === undefined ? undefined : { rounds, size, left, ...cycles.returns() };
}

function probeStarvation(ended: EndedCase, shortage: Shortage): Violation | undefined {
  const { size, left, lost } = shortage;
  const atFirst = ended.onFreshHeap((fresh) => fittingAfterOneRound(fresh, ended.ops, size)) ?? 0;
  return unlessQuarantined(ended, judge.judgeStarvation({ ...shortage, atFirst }), { missing: lost, left });
}

function probeGrowth(ended: EndedCase, first: Cycles): Violation | undefined {
  const { session, ops, served, onFreshHeap } = ended;
  // A heap that splits and never merges can grow for ever under mixed sizes, with all its pieces still to be had.
  const mayFragment = session.declarations.reclaims === 'reused' && new Set(requestsIn(ops)).size > 1;
  const repeat = (cycles: Cycles, stopsAtTrend: boolean): Violation | Shortage | 'growing' | undefined => {
    while (cycles.next()) {
      const growth = cycles.growth();
      if (judge.isDecisive(growth)) return judge.judgeGrowth(growth);
      if (judge.isHopeless(growth)) {
        session.statistics.gaveUp = judge.isStillGrowing(growth);
        return undefined;
      }
      if (growth.rounds < TREND_ROUNDS || !judge.isStillGrowing(growth)) continue;
      // A proof that is on its way is worth more than the cases that a timed search would try in its place.
      cycles.session.ignoreClock();
      if (stopsAtTrend) return 'growing';
    }
    return session.declarations.whenFull === 'aborts' ? undefined : measureShortage(cycles);
  };
  let result = repeat(first, mayFragment);
  if (result === 'growing' && judge.keepsLosingBlocks(first.returns())) {
    // Looking for the blocks left spare memory behind, which would hide the growth.
    result = onFreshHeap((fresh) => repeat(new Cycles(fresh, ops, served), false));
  }
  if (result === undefined || result === 'growing') return undefined;
  return 'kind' in result ? result : probeStarvation(ended, result);
}

function probeRefills(ended: EndedCase, withRefills: boolean): Violation | undefined {
  const { session, ops, capacity, onFreshHeap } = ended;
  let suspect = withRefills
    ? firstSuspect(measureUsualRefills(session, ops, capacity, roomIn(ended)))
    : undefined;
  if (withRefills && !suspect && !session.over) checkGuards(session);
  // Blocks too large for the cycles. A heap that merges has shown that it gives those back; this one may be in pieces.
  if (session.declarations.reclaims === 'reused' && capacity > LARGEST_CYCLE_REQUEST.any)
    suspect ??= onFreshHeap((fresh) => firstSuspect(measureRefills(fresh, capacity, [])));
  if (!suspect) return undefined;
  const left = suspect.counts[suspect.counts.length - 1];
  return unlessQuarantined(ended, judge.judgeRefills(suspect), { missing: suspect.counts[0] - left, left });
}

function firstSuspect(measurements: Iterable<Refills>): Refills | undefined {
  for (const refills of measurements) if (judge.judgeRefills(refills)) return refills;
  return undefined;
}
