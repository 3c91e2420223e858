// Which checks a reproducer makes. The checker has found every earlier call to be in order, so the program holds
// the allocator to the one promise that it broke, and cannot name another kind.
import { heapWithRegions } from '../../model/arena.js';
import { isMisuse } from '../../model/operation.js';
import { OPERATIONS, type OpKind } from '../../model/operations.js';
import { needsThreads } from '../../model/threads/threads.js';
import type { ProbeVerdict, ViolationKind } from '../../model/violation.js';
import { at, type Code, code, type Part, part, step } from './code.js';
import type { ExportInput } from './export-input.js';
import { applicableOps, freeEverything, program } from './operations.js';
import { capacityBack, figureBack, LARGEST_FREE } from './parts/capacity.js';
import { CANARIES, CANARIES_AFTER_EACH_CALL, COPIES, ZEROES } from './parts/contents.js';
import { checkStats, checkWalk, ownDataClosed, readStats, readWalk, selfCheck } from './parts/inspection.js';
import { growthBelow, refills, repeats } from './parts/leaks.js';
import { ALIGNMENT, BOUNDS, GUARANTEED_FIT, OVERLAP, REFITS, USABLE_SIZE } from './parts/placement.js';
import { refuseMemory } from './parts/refusals.js';
import { fail, pass, SHORT_CASE, start } from './parts/run.js';
import { requireNoPreemption } from './parts/threads.js';
import type { Checks, Method, Plan, Writer } from './writer.js';

type Facts = Omit<Plan, 'checks'>;

/** For a violation that the calls show by themselves. A leak shows only under a probe, and vacuity over a whole run. */
const CHECKS: Record<Exclude<ViolationKind, 'leak' | 'vacuous'>, (facts: Facts) => Checks | Checks[]> = {
  'out-of-bounds': () => BOUNDS,
  misaligned: () => ALIGNMENT,
  'usable-size': ({ has }) => (has('usableSize') ? USABLE_SIZE : {}),
  overlap: () => OVERLAP,
  'calloc-dirty': () => ZEROES,
  'realloc-content': () => COPIES,
  canary: ({ violation, ops }) =>
    violation && ops.length <= SHORT_CASE ? CANARIES_AFTER_EACH_CALL : CANARIES,
  // Only a broken `guaranteedFit` comes with a promised gap.
  'false-oom': ({ violation, target: { declarations, methods } }) =>
    violation?.promisedGap === undefined && (declarations.refits || !methods) ? REFITS : GUARANTEED_FIT,
  coalescing: (facts) => capacityBack(facts.case.heap.size),
  stats: () => ({ inspection: inspect('stats', checkStats) }),
  walk: ({ has }) => ({
    inspection: inspect('walk', checkWalk),
    reshaped: has('walk') && code`${ownDataClosed} = 0;`,
  }),
  'self-check': () => ({ inspection: inspect('check', selfCheck) }),
  // Any of the allocator's functions may be the one that crashes or hangs.
  crash: () => ({
    inspection: [inspect('check', selfCheck), inspect('stats', readStats), inspect('walk', readWalk)],
  }),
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

function inspect(method: Method, check: Part): Code {
  return ({ has }) => has(method) && step(check);
}

/** For a violation that took further requests to show. */
function probeChecks(facts: Facts, probe: ProbeVerdict): Checks[] {
  switch (probe.type) {
    case 'capacity':
      return capacityBack(probe.size, probe.held, probe.held && facts.isGiven);
    case 'largest-free':
      return [LARGEST_FREE];
    case 'figure':
      return [figureBack(probe.figure, facts.case.heap.size)];
    case 'refill':
      return refills(probe);
    case 'footprint':
      return [growthBelow(probe.limit)];
    case 'cycle':
      return repeats(probe);
  }
}

function checksFor(facts: Facts): Checks[] {
  const { violation, target, isGiven, changesRegions, ops } = facts;
  if (violation?.probe) return probeChecks(facts, violation.probe);
  const broken = violation?.kind;
  if (broken && broken !== 'leak' && broken !== 'vacuous') return [CHECKS[broken](facts)].flat();
  const coalesces =
    target.declarations.reclaims === 'coalesced' && isGiven && !changesRegions && !ops.some(needsThreads);
  return [...USUAL_KINDS, ...(coalesces ? (['coalescing'] as const) : [])].flatMap((kind) =>
    CHECKS[kind](facts),
  );
}

export function planReproducer(given: ExportInput, offers: Plan['has'], mayMove: boolean): Plan {
  requireNoPreemption(given.case.ops);
  const { target, violation } = given;
  const input = { ...given, case: { ...given.case, heap: heapWithRegions(given.case) } };
  const isGiven = target.heapSource === 'given';
  const has = (method: Method): boolean =>
    offers(method) && (isGiven || !OPERATIONS[method as OpKind]?.reshapes);
  const ops = applicableOps(input, has);
  const makes = (kind: OpKind): boolean => ops.some((op) => op.kind === kind);
  const facts: Facts = {
    ...input,
    ...{ ops, has, makes, mayMove, isGiven },
    isLifo: target.declarations.freeOrder === 'lifo',
    changesRegions: makes('addHeapRegion') || makes('shrinkHeap'),
    expectsHang: violation?.kind === 'hang' || violation?.kind === 'deadlock',
    // When an abort is the very fault, it must not be taken for a refusal.
    refusesByAborting: target.declarations.whenFull === 'aborts' && violation?.kind !== 'crash',
  };
  return { ...facts, checks: checksFor(facts) };
}

/** Has `w` write every part that the program needs, and gives them, with `main` last. */
export function writeParts(w: Writer): string[] {
  const { ops, has, makes, mayMove, checks } = w.plan;
  w.include(fail);
  w.include(w.open);
  // In a short case, an inspection has followed the last call already.
  const inspection = ops.length > SHORT_CASE && at('inspection');
  const freesMayShowIt = mayMove || checks.some((each) => each.inspection || each.afterFrees);
  const frees = has('free') && freesMayShowIt && [step(freeEverything), inspection, at('afterFrees')];
  const main = code`
    ${{ c: 'int main(void)', ts: 'function main()' }} {
      ${[at('beforeStart'), start, at('inspection'), at('beforeCalls'), step(program)]}
      ${makes('refuseMemory') && step(refuseMemory, 0, 0)}
      ${!ops.some(isMisuse) && [inspection, at('afterCalls'), frees]}
      ${pass}("every check passed");
    }`;
  w.include(part('main', main));
  return w.definitions;
}
