// How a reproducer makes each operation.
import { GUARD_BYTES, growthRoom } from '../../model/arena.js';
import { withinHeaps, withinSizes } from '../../model/limits.js';
import { isMisuse, makeOp, namer, type Op, requestsMemory } from '../../model/operation.js';
import { OPERATIONS, type OpKind, type PlainKind } from '../../model/operations.js';
import { REGION_GAP } from '../../model/regions.js';
import { at, type Code, call, code, ifChecked, type Part, step } from './code.js';
import { copyOf, LET, local, onlyInC, procedure, push, sameText, setBytes } from './dialect.js';
import type { ExportInput } from './export-input.js';
import {
  admit,
  Block,
  find,
  findEndable,
  forget,
  forgetSince,
  live,
  Mark,
  marks,
  NAME,
  nextSerial,
  paint,
  smaller,
} from './parts/blocks.js';
import { added, handOver, nearsAddedRegion, Region } from './parts/heap.js';
import * as misuse from './parts/misuse.js';
import { endCall } from './parts/moves.js';
import { refuseMemory } from './parts/refusals.js';
import { beginCall } from './parts/run.js';
import { endThread, onOwnThread } from './parts/threads.js';
import type { Method, Plan } from './writer.js';

interface Spelling {
  /** The method without which the operation is left out. */
  readonly needs: Method;
  /** For a misuse of a block: whether the block is live then, or was freed before. */
  readonly victim?: 'live' | 'freed';
  /** What must hold of its numbers, whatever came before it. */
  isValid?(op: Op, input: ExportInput): boolean;
  /** The line of `program()`. `name` is an expression for that of the block or mark. */
  line(op: Op, name: Code): Code;
}

/** An operation as a function of its block's or mark's name and of its fields, which are named as in a case file. */
function spelling(kind: OpKind & Method, body: Code): Spelling {
  const { id, fields } = OPERATIONS[kind];
  const numbers = (['arg', 'size'] as const).filter((field) => fields[field]);
  const parameters = [...(id ? [NAME] : []), ...numbers.flatMap((field) => fields[field] ?? [])];
  const self = procedure(`call${kind[0].toUpperCase()}${kind.slice(1)}`, ...parameters)`${body}`;
  return {
    needs: kind,
    line: (op, name) => step(self, ...(id ? [name] : []), ...numbers.map((field) => op[field])),
  };
}

/** The statements of one call, between its being counted and the checks that follow every call. */
function counted(kind: OpKind, statements: Code): Code {
  return [step(beginCall, `"${kind}"`, OPERATIONS[kind].id ? 'name' : '""'), statements, endCall];
}

/** An operation that only calls its method with its fields, after the statements of `prepare`. */
function plain(kind: PlainKind, prepare?: Code): Spelling {
  const { arg, size } = OPERATIONS[kind].fields;
  const args = [arg, size].filter((field) => field !== undefined);
  return spelling(kind, counted(kind, [prepare, code`${call(kind, ...args)};`]));
}

const orElseRefused = ifChecked('refused', code` else ${at('refused')}`);

const MULTIPLY: Code = {
  c: 'size = size && count > SIZE_MAX / size ? SIZE_MAX : count * size;',
  ts: 'size *= count;',
};

function allocation(kind: 'malloc' | 'calloc' | 'alignedAlloc', ...args: string[]): Spelling {
  const request = code`
    ${LET} ptr = ${call(kind, ...args)};
    ${kind === 'calloc' && MULTIPLY}
    ${kind !== 'alignedAlloc' && code`${LET} align = ALIGNMENT;`}
    if (ptr != 0) {
      ${LET} i = ${admit}(name, ptr, size, align);
      ${kind === 'calloc' && at('cleared')}
      ${paint}(live[i]);
    }${orElseRefused}`;
  return spelling(kind, [code`if (${find}(name) < liveCount) return;`, counted(kind, request)]);
}

function reallocZeroFrees({ target, ops }: Plan): boolean {
  return (
    target.declarations.reallocZero === 'frees' &&
    ops.some(({ kind, size }) => kind === 'realloc' && size === 0)
  );
}

const admitLessAligned = code`
  i = ${admit}(name, ptr, size, ${smaller}(align, ALIGNMENT)); // It may have lost a wider alignment.
  live[i].align = align;`;

const reallocation: Code = (plan) => code`
  ${at('ending')}
  ${local(Block)} old = ${copyOf('live[i]')};
  ${LET} align = old.align;
  ${LET} ptr = ${call('realloc', 'old.ptr', 'size', 'old.size', 'align')};
  if (ptr != 0) {
    ${forget}(i);
    ${plan.makes('alignedAlloc') ? admitLessAligned : code`i = ${admit}(name, ptr, size, align);`}
    ${at('copied')}
    ${paint}(live[i]);
  }${reallocZeroFrees(plan) && ' else if (!size) forget(i);\n'}${orElseRefused}`;

const freeBlock = procedure('freeBlock', 'i')`
  ${beginCall}("free", ${live}[i].name);
  ${at('ending')}
  ${call('free', 'live[i].ptr', 'live[i].size', 'live[i].align')};
  ${at('freed')}
  ${forget}(i);
  ${endCall}`;

const releasing = code`
  ${LET} i = 0;
  while (i < ${marks}Count && !(${sameText('marks[i].name', 'name')})) i++;
  if (i == marksCount) return;
  marksCount = i;
  ${counted('release', [step(forgetSince, 'marks[i].serial'), code`${call('release', 'marks[i].token')};`])}`;

/** An operation that changes which bytes are heap. It is left out while any condition that `bars` gives holds. */
function reshaping(
  kind: PlainKind,
  how: { isValid?: Spelling['isValid']; bars(plan: Plan): Code[]; change: Code },
): Spelling {
  const giveUp: Code = (plan) => how.bars(plan).map((bar) => bar && code`if (${bar}) return;`);
  const body = [at('reshaping'), giveUp, counted(kind, how.change)];
  return { ...spelling(kind, body), isValid: how.isValid ?? movesEndByWholeUnits };
}

function movesEndByWholeUnits({ size }: Op, { target }: ExportInput): boolean {
  return size > 0 && Number(size) % target.declarations.granularity === 0;
}

function largestHeap({ case: { heap }, target }: Plan): number {
  return Math.min(heap.size + growthRoom(heap), target.declarations.maxHeap);
}

function agrees(method: PlainKind, ...args: string[]): Code {
  return code`${call(method, ...args)}${onlyInC(' == 0')}`;
}

function misusing(how: Part, victim: Spelling['victim'], offset?: number): Spelling {
  return { needs: 'free', victim, line: ({ size }) => step(misuse.expectError, how, offset ?? size) };
}

const SPELLINGS: Record<OpKind, Spelling> = {
  malloc: allocation('malloc', 'size'),
  calloc: allocation('calloc', 'count', 'size'),
  alignedAlloc: allocation('alignedAlloc', 'align', 'size'),
  realloc: spelling('realloc', [findEndable('return;'), counted('realloc', reallocation)]),
  free: spelling('free', [findEndable('return;'), step(freeBlock, 'i')]),
  reset: plain('reset', ({ makes }) => [step(forgetSince, 0), makes('mark') && code`${marks}Count = 0;`]),
  mark: spelling('mark', counted('mark', push(marks, Mark.of('name', nextSerial, call('mark'))))),
  release: spelling('release', releasing),
  grow: reshaping('grow', {
    bars: ({ makes }) => [
      code`bytes > heap.base + ${largestHeap} - heap.end`,
      makes('addHeapRegion') && code`${nearsAddedRegion}(heap.base, heap.end + bytes)`,
    ],
    change: code`
      ${handOver('heap.end', 'bytes')}
      heap.end += bytes;
      ${call('grow', 'bytes')};
      ${at('reshaped')}`,
  }),
  addHeapRegion: reshaping('addHeapRegion', {
    isValid(op, { case: { heap }, target }) {
      const [base, size] = [Number(op.arg), Number(op.size)];
      const isInReach = base >= REGION_GAP && base + size <= (heap.reach ?? 0);
      return isInReach && withinHeaps({ base, size }, target.declarations);
    },
    bars: () => [
      `heap.arena + base < heap.end + ${REGION_GAP} && HEAP_BASE < base + size + ${REGION_GAP}`,
      code`${nearsAddedRegion}(heap.arena + base, heap.arena + base + size)`,
    ],
    change: code`
      ${LET} start = heap.arena + base;
      ${push(added, Region.of('start', 'start + size'))}
      ${handOver('start', 'size')}
      if (!(${agrees('addHeapRegion', 'start', 'size')})) {
        addedCount--;
        ${at('takenBack')}
        ${setBytes('start', 'DIRT', 'size')}
      }${ifChecked('reshaped', code` else ${at('reshaped')}`)}`,
  }),
  shrinkHeap: reshaping('shrinkHeap', {
    bars: ({ target }) => [
      `bytes > heap.end - heap.base || heap.end - bytes < heap.base + ${target.declarations.minHeap}`,
    ],
    change: code`
      if (${agrees('shrinkHeap', 'bytes')}) {
        heap.end -= bytes;
        ${at('takenBack')}
        ${setBytes('heap.end', 'DIRT', 'bytes')}
        ${at('reshaped')}
      }`,
  }),
  compactHeap: plain('compactHeap'),
  doubleFree: misusing(misuse.badFree('doubleFree'), 'freed', 0),
  interiorFree: misusing(misuse.badFree('interiorFree'), 'live'),
  foreignFree: {
    ...misusing(misuse.foreignFree, undefined, GUARD_BYTES / 2),
    isValid: (_, { target }) => target.heapSource === 'given',
  },
  overrun: misusing(misuse.badFree('overrun', 'ptr + victim.usable + offset'), 'live', 0),
  underrun: misusing(misuse.badFree('underrun', 'ptr - offset'), 'live', 1),
  writeAfterFree: misusing(misuse.writeAfterFree, 'freed'),
  refuseMemory: {
    needs: 'malloc',
    // A verdict on a refusal, or a probe's, is given only if no call ran into this operation.
    isValid: (_, { target: { code: target, declarations }, violation }) =>
      !declarations.ampleMemory &&
      target?.type !== 'module' &&
      target?.type !== 'reference' &&
      !violation?.probe &&
      violation?.kind !== 'false-oom',
    line: ({ arg, size }) => step(refuseMemory, arg, size),
  },
  endThread: {
    needs: 'malloc',
    isValid: ({ thread }) => thread !== undefined,
    line: ({ thread }) => step(endThread, thread),
  },
  // Without preemption, no call is left to resume.
  resume: { needs: 'malloc', isValid: () => false, line: () => '' },
};

/** The operations that can apply to this target. A misuse ends a case. */
export function applicableOps(input: ExportInput, has: Plan['has']): Op[] {
  const { declarations, methods } = input.target;
  // What a target that could not be run promises is only assumed, so the case is believed.
  const isPromised = (op: Op): boolean => {
    const { misuse } = OPERATIONS[op.kind];
    if (misuse) return declarations.detects.includes(misuse);
    return op.kind !== 'realloc' || op.size !== 0 || declarations.reallocZero !== undefined;
  };
  const applicable = input.case.ops.filter(
    (op) =>
      has(SPELLINGS[op.kind].needs) &&
      (op.thread ?? 0) < declarations.threads &&
      (methods === undefined || isPromised(op)) &&
      SPELLINGS[op.kind].isValid?.(op, input) !== false &&
      (!requestsMemory(op) || withinSizes(op, { ...declarations, guaranteedFit: undefined })),
  );
  const misuseAt = applicable.findIndex(isMisuse);
  return misuseAt < 0 ? applicable : applicable.slice(0, misuseAt + 1);
}

export function stepsOf({ ops, case: { names } }: Plan): Code[] {
  const nameOf = namer(names);
  const quoted =
    ({ id }: Op): Code =>
    (_, w) =>
      w.literal(nameOf(id));
  const steps = ops.map((op, index) => onOwnThread(SPELLINGS[op.kind].line(op, quoted(op)), op, index));
  const last = ops.at(-1);
  const state = last && SPELLINGS[last.kind].victim;
  if (!state) return steps;
  if (state === 'freed') steps.splice(-1, 0, step(misuse.requireUnowned));
  const freedAt = ops.findLastIndex(({ kind, id }) => kind === 'free' && id === last.id);
  steps.splice(state === 'freed' ? Math.max(0, freedAt) : -1, 0, step(misuse.chooseVictim, quoted(last)));
  return steps;
}

export const program = procedure('program')`${stepsOf}`;

const releaseAll = code`if (${marks}Count) ${SPELLINGS.release.line(makeOp('release'), 'marks[0].name')}`;

export const freeEverything = procedure('freeEverything')`
  ${({ makes }) => makes('mark') && releaseAll}
  while (${live}Count) ${freeBlock}(${({ isLifo }) => (isLifo ? 'liveCount - 1' : 0)});`;
