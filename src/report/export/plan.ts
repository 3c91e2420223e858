// Which checks a reproducer makes. The checker has found every earlier call to be in order, so the program holds
// the allocator to the one promise that it broke, and cannot name another kind.
import { heapWithRegions } from '../../model/arena.js';
import { DRY_SHARE, LATE_GROWTH_SHARE } from '../../model/leaks/thresholds.js';
import { createsBlock, isMisuse, type Op, requestedBytes } from '../../model/operation.js';
import { OPERATIONS, type OpKind } from '../../model/operations.js';
import { needsThreads } from '../../model/threads/threads.js';
import type { ProbeVerdict, ViolationKind } from '../../model/violation.js';
import type { ExportInput } from './export-input.js';
import { applicableOps, freeEverything, program } from './operations.js';
import { liveBlocks, makes } from './parts/blocks.js';
import {
  expectCapacityBack,
  expectLargestFreeServed,
  figureParts,
  LEARN_SHAPE,
  measureCapacity,
} from './parts/capacity.js';
import {
  checkContents,
  checkCopied,
  checkGuards,
  checkLiveBlocks,
  checkMoved,
  checkZeroed,
} from './parts/contents.js';
import { checkStats, checkWalk, expectOwnData, readStats, readWalk, selfCheck } from './parts/inspection.js';
import {
  expectGrowthBelow,
  expectRefills,
  expectRoomAfterRepeats,
  followFilling,
  lookForQuarantine,
  measureRoom,
  noteFootprint,
  repeatProgram,
} from './parts/leaks.js';
import { moved, rejectStrayMove } from './parts/moves.js';
import {
  checkAlignment,
  checkBounds,
  checkLiveBounds,
  checkOverlap,
  checkRefit,
  checkRefusal,
  checkUsableSize,
  noteRefit,
  recheckUsableSizes,
  widenSpan,
} from './parts/placement.js';
import { refuseMemory } from './parts/refusals.js';
import { changesRegions } from './parts/regions.js';
import { pass, SHORT_CASE, start, verdicts } from './parts/run.js';
import { requireNoPreemption } from './parts/threads.js';
import type { Checks, Method, Part, Plan, Step, Writer } from './writer.js';

type Facts = Omit<Plan, 'checks'>;

const BLOCK = { code: 'block' };
const REQUEST = [{ code: 'size' }, { code: 'align' }];
/** Random placement hardly ever gives this many fills in a row with no rise. */
const LEAST_REFILLS = 14;
/** A quarantine is looked for with blocks so small that about this many fill the heap. */
const QUARANTINE_BLOCKS = 4096;

/** For a violation that the calls show by themselves. A leak shows only under a probe, and vacuity over a whole run. */
const CHECKS: Record<Exclude<ViolationKind, 'leak' | 'vacuous'>, (facts: Facts) => Checks> = {
  'out-of-bounds': ({ has, violation }) => ({
    takenBack: [[checkLiveBounds]],
    // Without a violation a probe is made too, whose block is not among the live ones.
    strayMove: violation ? [[rejectStrayMove, { code: 'from' }]] : [],
    served: [[checkBounds, BLOCK]],
    sized: has('usableSize') ? [[checkBounds, BLOCK]] : [],
  }),
  misaligned: () => ({ served: [[checkAlignment, BLOCK]] }),
  'usable-size': ({ has }) =>
    has('usableSize') ? { sized: [[checkUsableSize, BLOCK]], afterCalls: [[recheckUsableSizes]] } : {},
  overlap: () => ({ sized: [[checkOverlap, BLOCK]] }),
  'calloc-dirty': () => ({ cleared: [[checkZeroed, BLOCK]] }),
  'realloc-content': () => ({ copied: [[checkCopied, { code: 'old' }, BLOCK]] }),
  canary: canaries,
  'false-oom': refusals,
  coalescing: (facts) => capacity(facts, facts.case.heap.size),
  stats: (facts) => inspections(facts, { stats: checkStats }),
  walk: (facts) => ({
    ...inspections(facts, { walk: checkWalk }),
    reshaped: facts.has('walk') ? [[expectOwnData]] : [],
  }),
  'self-check': (facts) => inspections(facts, { check: selfCheck }),
  // Any of the allocator's functions may be the one that crashes or hangs.
  crash: (facts) => inspections(facts, { check: selfCheck, stats: readStats, walk: readWalk }),
  hang: (facts) => CHECKS.crash(facts),
  deadlock: (facts) => CHECKS.crash(facts),
  // The misuse is an operation, which expects its own error.
  'undetected-misuse': () => ({}),
};

/** What a case with no violation is checked for, in the checker's order. */
const USUAL_KINDS: readonly (keyof typeof CHECKS)[] = [
  ...(['usable-size', 'out-of-bounds', 'misaligned', 'overlap', 'calloc-dirty', 'realloc-content'] as const),
  ...(['canary', 'self-check', 'stats', 'walk'] as const),
];

function inspections({ has }: Facts, parts: Partial<Record<Method, Part>>): Checks {
  const present = Object.entries(parts).filter(([method]) => has(method as Method));
  return { inspection: present.map(([, part]) => [part]) };
}

function canaries({ target, violation, ops }: Facts): Checks {
  const guards: Step[] = target.heapSource === 'given' ? [[checkGuards]] : [];
  // Looking after each call stops the program at the one that does the damage.
  const always: Checks = { moved: [[checkMoved, BLOCK]] };
  if (violation && ops.length <= SHORT_CASE) return { ...always, inspection: [[checkLiveBlocks], ...guards] };
  const afterCalls: Step[] = [[checkLiveBlocks], ...guards];
  return { ...always, ending: [[checkContents, BLOCK]], reshaping: guards, afterCalls, afterFrees: guards };
}

function refusals({ target: { code, declarations, methods }, violation, ops }: Facts): Checks {
  // Only a broken `guaranteedFit` comes with a promised gap.
  if (violation?.promisedGap === undefined && (declarations.refits || methods === undefined))
    return { freed: [[noteRefit, BLOCK]], refused: [[checkRefit, ...REQUEST]] };
  const refused = ops.at(-1);
  if (!refused) return {};
  const origin = ops.findLast((op) => op.id === refused.id && createsBlock(op));
  const align = origin?.kind === 'alignedAlloc' ? origin.arg : declarations.alignment;
  const saved = (equals: string, never: string): string =>
    `size ${equals} ${requestedBytes(refused)} && align ${equals} ${align} ? ${violation?.promisedGap ?? never} : ${never}`;
  // A module is asked as the reproducer runs, since the mend may be to the promise.
  const ts =
    code?.type === 'wasm' ? saved('===', 'Infinity') : 'target.guaranteedFit?.(size, align) ?? Infinity';
  return {
    sized: [[widenSpan, BLOCK]],
    refused: [[checkRefusal({ c: saved('==', 'SIZE_MAX'), ts }), ...REQUEST]],
  };
}

function withinSizes({ target: { declarations } }: Facts, size: number): number {
  return Math.max(1, declarations.minSize, Math.min(Math.floor(size), declarations.maxSize ?? size));
}

function capacity(facts: Facts, atMost: number): Checks {
  return { beforeStart: [[measureCapacity, withinSizes(facts, atMost)]], afterFrees: [[expectCapacityBack]] };
}

function smallestBlockIn(ops: readonly Op[]): number {
  const sizes = ops.filter(createsBlock).map((op) => Number(requestedBytes(op)));
  return sizes.reduce((least, size) => (size > 0 ? Math.min(least, size) : least), Number.MAX_SAFE_INTEGER);
}

/** For a violation that took further requests to show. */
function probeChecks(facts: Facts, probe: ProbeVerdict): Checks {
  const { heap } = facts.case;
  const quarantine: Step = [lookForQuarantine, withinSizes(facts, heap.size / QUARANTINE_BLOCKS)];
  switch (probe.type) {
    case 'capacity':
      return capacity(facts, probe.size);
    case 'largest-free':
      return { afterCalls: [[expectLargestFreeServed, withinSizes(facts, Number.MAX_SAFE_INTEGER)]] };
    case 'figure': {
      const { noteFigure, expectFigureBack } = figureParts(probe.figure);
      return { ...capacity(facts, heap.size), beforeCalls: [[noteFigure]], afterFrees: [[expectFigureBack]] };
    }
    case 'refill': {
      const rounds = Math.max(LEAST_REFILLS, probe.counts.length - 1);
      const refills = expectRefills(Boolean(probe.repeatsCase));
      return { beforeStart: [quarantine], afterFrees: [[refills, probe.size, rounds]] };
    }
    case 'footprint':
      return { beforeCalls: [[noteFootprint]], afterCalls: [[expectGrowthBelow, probe.limit]] };
    case 'cycle': {
      const { room } = probe;
      const size = room?.size ?? smallestBlockIn(facts.ops);
      // The judge asks less of a heap that loses whole blocks than of one that crumbles.
      const share = room && room.left >= DRY_SHARE * room.atFirst ? 1 - DRY_SHARE : DRY_SHARE;
      const half: Step = [repeatProgram, Math.ceil(probe.cycles / 2)];
      return probe.grown === undefined
        ? {
            beforeStart: [quarantine, [measureRoom, size]],
            afterFrees: [[expectRoomAfterRepeats, probe.cycles, size, Math.round(8 * share)]],
          }
        : {
            afterFrees: [
              half,
              [noteFootprint],
              half,
              [expectGrowthBelow, Math.ceil(LATE_GROWTH_SHARE * probe.grown)],
            ],
          };
    }
  }
}

function checksFor(facts: Facts): Checks[] {
  const { violation, target } = facts;
  const probe = violation?.probe;
  if (probe?.type === 'capacity' && probe.held && target.heapSource === 'given')
    return [LEARN_SHAPE, probeChecks(facts, probe)];
  const fills = probe?.type === 'refill' || (probe?.type === 'cycle' && probe.grown === undefined);
  if (fills)
    return [probeChecks(facts, probe), { strayMove: [[followFilling, { code: 'from' }, { code: 'to' }]] }];
  if (probe) return [probeChecks(facts, probe)];
  const broken = violation?.kind;
  if (broken && broken !== 'leak' && broken !== 'vacuous') return [CHECKS[broken](facts)];
  const coalesces =
    target.declarations.reclaims === 'coalesced' &&
    target.heapSource === 'given' &&
    !changesRegions(facts) &&
    !facts.ops.some(needsThreads);
  return [...USUAL_KINDS, ...(coalesces ? (['coalescing'] as const) : [])].map((kind) => CHECKS[kind](facts));
}

export function planReproducer(given: ExportInput, offers: Plan['has'], mayMove: boolean): Plan {
  requireNoPreemption(given.case.ops);
  const input = { ...given, case: { ...given.case, heap: heapWithRegions(given.case) } };
  const has = (method: Method): boolean =>
    offers(method) && (given.target.heapSource === 'given' || !OPERATIONS[method as OpKind]?.reshapes);
  const facts = { ...input, has, mayMove, ops: applicableOps(input, has) };
  return { ...facts, checks: checksFor(facts) };
}

/** Has `w` write every part that the program needs, and gives the statements of `main`. */
export function writeMain(w: Writer): string {
  const { ops, has } = w.plan;
  for (const part of [verdicts, w.open, liveBlocks]) w.include(part);
  if (w.plan.mayMove) w.include(moved);
  const call = (...step: Step): string => w.statements([step]);
  // In a short case, an inspection has followed the last call already.
  const inspect = (): string => (ops.length > SHORT_CASE ? w.at('inspection') : '');
  const calls = [w.at('beforeStart'), call(start), w.at('inspection'), w.at('beforeCalls'), call(program)];
  if (makes(w.plan, 'refuseMemory')) calls.push(call(refuseMemory, 0, 0));
  const isOver = ops.some(isMisuse);
  if (!isOver) calls.push(inspect(), w.at('afterCalls'));
  if (!isOver && has('free')) calls.push(call(freeEverything), inspect(), w.at('afterFrees'));
  return [...calls, call(pass, 'every check passed')].filter(Boolean).join('\n');
}
