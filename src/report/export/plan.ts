import { arenaLength, dirtOf } from '../../model/arena.js';
import { createsBlock, isMisuse, type Op } from '../../model/operation.js';
import { type Argument, applicableOps, callStatements, type Statement } from './calls.js';
import type { ExportInput } from './export-input.js';
import { probeSteps } from './probes.js';

/** Up to this many calls, each is followed by an inspection. */
const SHORT_CASE = 256;
/** What `mm_init` takes does not count against a malloc lab heap's size. */
const LAB_INIT_ROOM = 2 ** 20;
const HANG_SECONDS = 5;
/** Of a block that is larger, only the start carries the pattern. */
const PAINTED_BYTES = 2 ** 26;
/** A leak probe repeats the calls thousands of times, and does not ask what is in the blocks. */
const PAINTED_BYTES_IN_CYCLES = 64;

/** A reproducer in no particular language. */
export interface Plan {
  readonly constants: Readonly<Record<string, number | boolean>>;
  /** The bodies of the functions that the templates call. */
  readonly functions: Readonly<Record<'inspect' | 'freeEverything' | 'program', readonly Statement[]>>;
  readonly main: readonly Statement[];
  /** The templates' predicates that a block must satisfy to be freed. */
  readonly order: { readonly lifo: boolean; readonly marks: boolean };
}

/** `promisedGap` gives the width of gap that must serve a request, as the language can have it. */
export function planReproducer(input: ExportInput, promisedGap?: (op: Op) => Argument): Plan {
  const ops = applicableOps(input);
  const order = {
    lifo: input.target.promises.freeOrder === 'lifo',
    marks: ops.some(({ kind }) => kind === 'mark'),
  };
  const program = callStatements(ops, input.case.names);
  const last = ops.at(-1);
  if (input.violation?.kind === 'false-oom' && last) {
    const gap = promisedGap?.(last) ?? input.violation.promisedGap;
    if (gap !== undefined) program.push(['expectNoGapOf', gap]);
  }
  const freeEverything: Statement[] = order.marks ? [['releaseMarks'], ['freeBlocks']] : [['freeBlocks']];
  return {
    constants: constantsOf(input, ops),
    functions: { inspect: inspections(input, ops), freeEverything, program },
    main: mainOf(input, ops),
    order,
  };
}

function constantsOf(
  { case: { heap }, violation, target }: ExportInput,
  ops: readonly Op[],
): Plan['constants'] {
  const { alignment, minSize, maxSize, freeOrder, reallocZero } = target.promises;
  const repeats = violation?.probe?.type === 'cycle';
  return {
    HEAP_BASE: heap.base,
    HEAP_SIZE: heap.size,
    ARENA_LENGTH: arenaLength(heap) + (target.heapSource === 'bounded' ? LAB_INIT_ROOM : 0),
    DIRT: dirtOf(heap),
    ALIGNMENT: alignment,
    MIN_SIZE: Math.max(1, minSize),
    MAX_SIZE: maxSize ?? Number.MAX_SAFE_INTEGER,
    LIFO: freeOrder === 'lifo',
    REALLOC_ZERO_FREES: reallocZero === 'frees',
    MAX_LIVE: ops.filter(createsBlock).length + 1,
    MAX_MARKS: ops.filter(({ kind }) => kind === 'mark').length + 1,
    PAINTED_BYTES: repeats ? PAINTED_BYTES_IN_CYCLES : PAINTED_BYTES,
    FILL_LIMIT: repeats ? 2 ** 12 : 2 ** 17,
    INSPECT_EVERY: Math.max(1, Math.ceil(ops.length / SHORT_CASE)),
    HANG_SECONDS: violation?.kind === 'hang' ? HANG_SECONDS : 0,
  };
}

function memoryChecks({ target }: ExportInput): Statement[] {
  return target.heapSource === 'given' ? [['checkLiveBlocks'], ['checkGuards']] : [['checkLiveBlocks']];
}

/** What follows a call. Checking canaries here makes a reproducer stop right after the call that does the damage. */
function inspections(input: ExportInput, ops: readonly Op[]): Statement[] {
  const { violation, target } = input;
  if (violation?.kind === 'canary') return ops.length <= SHORT_CASE ? memoryChecks(input) : [];
  // Any of the allocator's functions may be the one that crashes or hangs.
  const unknown = violation === undefined || violation.kind === 'crash' || violation.kind === 'hang';
  const all = [
    ['check', 'self-check', 'selfCheck'],
    ['stats', 'stats', 'checkStats'],
    ['walk', 'walk', 'checkWalk'],
  ];
  return all
    .filter(([method, kind]) => violation?.kind === kind || (unknown && target.methods?.includes(method)))
    .map(([, , fn]) => [fn]);
}

function mainOf(input: ExportInput, ops: readonly Op[]): Statement[] {
  const last = ops.at(-1);
  if (last && isMisuse(last)) return [['start'], ['program']];
  const { beforeStart = [], beforeCalls = [], afterCalls = [], afterFrees = [] } = probeSteps(input, ops);
  const guards: Statement[] = memoryChecks(input).slice(1);
  return [
    ...beforeStart,
    ['start'],
    ['inspect'],
    ...beforeCalls,
    ['program'],
    ...memoryChecks(input),
    ['inspect'],
    ...afterCalls,
    ['freeEverything'],
    ...guards,
    ['inspect'],
    ...afterFrees,
  ];
}
