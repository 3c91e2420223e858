// How a reproducer spells each operation, in C and in TypeScript.
import { GUARD_BYTES, growthRoom } from '../../model/arena.js';
import { withinHeaps, withinSizes } from '../../model/limits.js';
import { isMisuse, namer, type Op, requestsMemory } from '../../model/operation.js';
import { OPERATIONS, type OpKind, type PlainKind } from '../../model/operations.js';
import { REGION_GAP } from '../../model/regions.js';
import type { ExportInput } from './export-input.js';
import {
  admit,
  endable,
  find,
  forget,
  forgetSince,
  isLifo,
  makes,
  marks,
  paint,
  smaller,
} from './parts/blocks.js';
import { chooseVictim, expectError, requireUnowned, victim } from './parts/misuse.js';
import { endCall } from './parts/moves.js';
import { refuseMemory } from './parts/refusals.js';
import { added, changesRegions, fillBytes, nearsAddedRegion } from './parts/regions.js';
import { beginCall } from './parts/run.js';
import { endThread, onOwnThread, resume } from './parts/threads.js';
import {
  code,
  type Method,
  type Parameters,
  type Part,
  type Plan,
  procedure,
  type Step,
  snakeCase,
  type Writer,
} from './writer.js';

export interface Spelling extends Part {
  /** The method without which the operation is left out. */
  readonly needs: Method;
  /** For a misuse of a block: whether the block is live then, or was freed before. */
  readonly victim?: 'live' | 'freed';
  /** What must hold of its numbers, whatever came before it. */
  isValid?(op: Op, input: ExportInput): boolean;
  /** The line of `program()`. `self` is the function that `c` and `ts` define, and `name` that of the block or mark. */
  step(self: Part, op: Op, name: string): Step;
}

/** An operation as a function of its block's or mark's name and of its fields, which are named as in a case file. */
function spelling(kind: OpKind & Method, body: (w: Writer) => string): Spelling {
  const { id, fields } = OPERATIONS[kind];
  const parameters: Parameters = id ? { name: 'text' } : {};
  for (const field of [fields.arg, fields.size]) if (field) parameters[field] = 'size';
  return {
    ...procedure(`call${kind[0].toUpperCase()}${kind.slice(1)}`, parameters, body),
    needs: kind,
    step: (self, { arg, size }, name) => [
      self,
      ...(id ? [name] : []),
      ...(fields.arg ? [arg] : []),
      ...(fields.size ? [size] : []),
    ],
  };
}

/** The statements of one call, between its being counted and the checks that follow every call. */
function counted(w: Writer, kind: OpKind, statements: string): string {
  return code`
    ${w.use(beginCall)}("${w.either(snakeCase(kind), kind)}", ${OPERATIONS[kind].id ? 'name' : '""'});
    ${statements}
    ${endCall(w)}`;
}

/** An operation that only calls its method with its fields, after the statements of `prepare`. */
function plain(kind: PlainKind, prepare = (_: Writer): string => ''): Spelling {
  const { arg, size } = OPERATIONS[kind].fields;
  const args = [arg, size].filter((field) => field !== undefined);
  return spelling(kind, (w) => counted(w, kind, `${prepare(w)}\n${w.call(kind, ...args)};`.trim()));
}

function allocation(kind: 'malloc' | 'calloc' | 'alignedAlloc', args: readonly string[]): Spelling {
  return spelling(kind, (w) => {
    const align = kind === 'alignedAlloc' ? 'align' : 'ALIGNMENT';
    const served = w.either('ptr', 'ptr !== null && ptr !== 0');
    const admitted = `${w.use(admit)}(name, ptr, size, ${align})`;
    const checks = kind === 'calloc' && w.at('cleared');
    const request = code`
      ${w.either('void *', 'const ')}ptr = ${w.call(kind, ...args)};
      ${kind === 'calloc' && w.either('size = size && count > SIZE_MAX / size ? SIZE_MAX : count * size;', 'size *= count;')}
      ${w.at('refused') && kind !== 'alignedAlloc' && `${w.either('size_t', 'const')} align = ALIGNMENT;`}
      if (${served}) {
        ${w.either('struct block *', 'const ')}block = ${admitted};
        ${checks}
        ${w.use(paint)}(block);
      }${w.at('refused') && ` else ${w.at('refused')}`}`;
    return `if (${w.use(find)}(name)) return;\n${counted(w, kind, request)}`;
  });
}

const freeBlock = procedure(
  'freeBlock',
  { block: 'block' },
  (w) => code`
    ${w.use(beginCall)}("free", ${w.field('name')});
    ${w.at('ending')}
    ${w.call('free', w.field('ptr'), w.field('size'), w.field('align'))};
    ${w.at('freed')}
    ${w.use(forget)}(block);
    ${endCall(w)}`,
);

/** An operation that changes which bytes are heap. It is left out while the condition `isBarred` holds. */
function reshaping(
  kind: PlainKind,
  how: { isValid?: Spelling['isValid']; isBarred(w: Writer): string; change(w: Writer): string },
): Spelling {
  const body = (w: Writer): string => code`
    ${w.at('reshaping')}
    if (${how.isBarred(w)}) return;
    ${counted(w, kind, how.change(w))}`;
  return { ...spelling(kind, body), isValid: how.isValid ?? movesEndByWholeUnits };
}

function movesEndByWholeUnits({ size }: Op, { target }: ExportInput): boolean {
  return size > 0 && Number(size) % target.declarations.granularity === 0;
}

function handOver(w: Writer, start: string, length: string): string | false {
  return w.plan.target.declarations.zeroedHeap && fillBytes(w, start, length, '0');
}

function agrees(w: Writer, method: PlainKind, ...args: string[]): string {
  return w.call(method, ...args) + w.either(' == 0', '');
}

function reallocZeroFrees({ target, ops }: Plan): boolean {
  return (
    target.declarations.reallocZero === 'frees' &&
    ops.some(({ kind, size }) => kind === 'realloc' && size === 0)
  );
}

/** A condition that asks the allocator's own check, if it has one. In TypeScript, a check fails by throwing. */
function ownCheck(w: Writer): string {
  return w.plan.has('check') ? w.either(w.call('check'), `(${w.call('check')}, true)`) : 'true';
}

/** An address `offset` bytes into memory that has never been heap. */
function foreign({ plan }: Writer): string {
  return changesRegions(plan) ? 'heap.arena + ARENA_LENGTH - offset' : 'heap.end + offset';
}

/** A misuse that ends by freeing `pointer`, or else a foreign one. With `flips`, the byte at that offset from the victim changes first. */
function badFree(
  name: string,
  how: { victim?: 'live' | 'freed'; offset(op: Op): Op['size']; pointer?: string; flips?: string },
): Spelling {
  const body = (w: Writer): string => {
    const aligned = w.either(
      `${foreign(w)} + -(uintptr_t)(${foreign(w)}) % ALIGNMENT`,
      `Math.ceil((${foreign(w)}) / ALIGNMENT) * ALIGNMENT`,
    );
    const [size, align] = how.victim ? [`${w.use(victim)}.size`, 'victim.align'] : ['ALIGNMENT', 'ALIGNMENT'];
    return code`
      ${how.flips !== undefined && `${w.byte(`victim.ptr ${how.flips}`)} ^= 0xff;`}
      ${w.call('free', how.pointer ?? aligned, size, align)};
      return ${ownCheck(w)};`;
  };
  return {
    ...procedure(name, { offset: 'size' }, body, 'flag'),
    needs: 'free',
    victim: how.victim,
    step: (self, op) => [expectError, self, how.offset(op)],
  };
}

const writeAfterFree = procedure(
  'writeAfterFree',
  { offset: 'size' },
  (w) => code`
    ${w.byte(`${w.use(victim)}.ptr + offset`)} ^= 0xff;
    ${w.plan.has('check') && `if (!${ownCheck(w)}) return false;`}
    ${w.let('size', 'address')} = ${w.integer('victim.ptr')} + offset;
    ${w.let('flag', 'reused')} = false;
    for (${w.let('size', 'tries')} = 0; tries < 4096 && !reused; tries++) {
      ${w.let('pointer', 'ptr')} = ${w.call('malloc', 'victim.size')};
      if (!ptr) break;
      reused = ${w.integer('ptr')} <= address && address < ${w.integer('ptr')} + victim.size;
      if (!reused && tries % 2) ${w.call('free', 'ptr', 'victim.size', 'ALIGNMENT')}; // Moves any quarantine on.
    }
    return ${w.plan.has('check') ? ownCheck(w) : 'reused'};`,
  'flag',
);

const SPELLINGS: Record<OpKind, Spelling> = {
  refuseMemory,
  endThread,
  resume,
  malloc: allocation('malloc', ['size']),
  calloc: allocation('calloc', ['count', 'size']),
  alignedAlloc: allocation('alignedAlloc', ['align', 'size']),
  realloc: spelling('realloc', (w) => {
    const mayLoseAlignment = makes(w.plan, 'alignedAlloc');
    const request = code`
      ${w.at('ending')}
      ${w.either('struct block copy = *block, *old = &copy;', 'const old = block;')}
      ${w.let('size', 'align')} = ${w.field('align')};
      ${w.let('pointer', 'ptr')} = ${w.call('realloc', w.field('ptr', 'old'), 'size', w.field('size', 'old'), 'align')};
      if (${w.either('ptr', 'ptr !== null && ptr !== 0')}) {
        ${w.use(forget)}(block);
        block = ${w.use(admit)}(name, ptr, size, ${mayLoseAlignment ? `${w.use(smaller)}(align, ALIGNMENT)` : 'align'});
        ${mayLoseAlignment && `${w.field('align')} = align; // It may have lost a wider alignment.`}
        ${w.at('copied')}
        ${w.use(paint)}(block);
      }
      ${reallocZeroFrees(w.plan) && 'else if (!size) forget(block);'}
      ${w.at('refused') && `else ${w.at('refused')}`}`;
    return `${w.either('struct block *', 'let ')}block = ${endable(w)};\nif (!block) return;\n${counted(w, 'realloc', request)}`;
  }),
  free: spelling(
    'free',
    (w) =>
      `${w.either('struct block *', 'const ')}block = ${endable(w)};\nif (block) ${w.use(freeBlock)}(block);`,
  ),
  reset: plain(
    'reset',
    (w) => code`
      ${w.use(forgetSince)}(0);
      ${makes(w.plan, 'mark') && `${w.use(marks)}.${w.either('count', 'length')} = 0;`}`,
  ),
  mark: spelling('mark', (w) => {
    const [open, token] = [w.use(marks), w.call('mark')];
    const inC = `struct mark mark = {name, live.next_serial, ${token}};\n${open}.open[marks.count++] = mark;`;
    return counted(
      w,
      'mark',
      w.either(inC, `${open}.push({ name, serial: live.nextSerial, token: ${token} });`),
    );
  }),
  release: spelling('release', (w) => {
    w.include(marks);
    const inC = code`
      size_t at = 0;
      while (at < marks.count && strcmp(marks.open[at].name, name) != 0) at++;
      if (at == marks.count) return;
      struct mark mark = marks.open[marks.count = at];`;
    const inTypeScript = code`
      const at = marks.findIndex((each) => each.name === name);
      if (at < 0) return;
      const [mark] = marks.splice(at);`;
    const release = `${w.use(forgetSince)}(mark.serial);\n${w.call('release', 'mark.token')};`;
    return `${w.either(inC, inTypeScript)}\n${counted(w, 'release', release)}`;
  }),
  grow: reshaping('grow', {
    isBarred(w) {
      const { heap } = w.plan.case;
      const most = Math.min(heap.size + growthRoom(heap), w.plan.target.declarations.maxHeap);
      const collides = makes(w.plan, 'addHeapRegion')
        ? ` || ${w.use(nearsAddedRegion)}(heap.base, heap.end + bytes)`
        : '';
      return `bytes > ${w.either('(size_t)', '')}(heap.base + ${most} - heap.end)${collides}`;
    },
    change: (w) => code`
      ${handOver(w, 'heap.end', 'bytes')}
      heap.end += bytes;
      ${w.call('grow', 'bytes')};
      ${w.at('reshaped')}`,
  }),
  addHeapRegion: reshaping('addHeapRegion', {
    isValid(op, { case: { heap }, target }) {
      const [base, size] = [Number(op.arg), Number(op.size)];
      return (
        base >= REGION_GAP &&
        base + size <= (heap.reach ?? 0) &&
        withinHeaps({ base, size }, target.declarations)
      );
    },
    isBarred: (w) =>
      `(heap.arena + base < heap.end + ${REGION_GAP} && HEAP_BASE < base + size + ${REGION_GAP}) || ${w.use(nearsAddedRegion)}(heap.arena + base, heap.arena + base + size)`,
    change: (w) => code`
      ${w.either('unsigned char *', 'const ')}start = heap.arena + base;
      ${handOver(w, 'start', 'size')}
      ${w.use(added)}${w.either('.regions[added.count].start = start;\nadded.regions[added.count++].end = start + size;', '.push({ start, end: start + size });')}
      if (!(${agrees(w, 'addHeapRegion', 'start', 'size')})) {
        ${w.either('added.count--;', 'added.pop();')}
        ${w.at('takenBack')}
        ${fillBytes(w, 'start', 'size', 'DIRT')}
      }${w.at('reshaped') && ` else ${w.at('reshaped')}`}`,
  }),
  shrinkHeap: reshaping('shrinkHeap', {
    isBarred: (w) =>
      `bytes > ${w.either('(size_t)', '')}(heap.end - heap.base) || heap.end - bytes < heap.base + ${w.plan.target.declarations.minHeap}`,
    change: (w) => code`
      if (${agrees(w, 'shrinkHeap', 'bytes')}) {
        heap.end -= bytes;
        ${w.at('takenBack')}
        ${fillBytes(w, 'heap.end', 'bytes', 'DIRT')}
        ${w.at('reshaped')}
      }`,
  }),
  compactHeap: plain('compactHeap'),
  doubleFree: badFree('doubleFree', { victim: 'freed', offset: () => 0, pointer: 'victim.ptr + offset' }),
  interiorFree: badFree('interiorFree', {
    victim: 'live',
    offset: ({ size }) => size,
    pointer: 'victim.ptr + offset',
  }),
  foreignFree: badFree('foreignFree', { offset: () => GUARD_BYTES / 2 }),
  overrun: badFree('overrun', {
    victim: 'live',
    offset: () => 0,
    flips: '+ victim.usable + offset',
    pointer: 'victim.ptr',
  }),
  underrun: badFree('underrun', {
    victim: 'live',
    offset: () => 1,
    flips: '- offset',
    pointer: 'victim.ptr',
  }),
  writeAfterFree: {
    ...writeAfterFree,
    needs: 'free',
    victim: 'freed',
    step: (self, { size }) => [expectError, self, size],
  },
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

export function stepsOf({ ops, case: { names } }: Plan): Step[] {
  const nameOf = namer(names);
  const steps = ops.map((op, i) =>
    onOwnThread(SPELLINGS[op.kind].step(SPELLINGS[op.kind], op, nameOf(op.id)), op, i),
  );
  const last = ops.at(-1);
  const state = last && SPELLINGS[last.kind].victim;
  if (!state) return steps;
  if (state === 'freed') steps.splice(-1, 0, [requireUnowned]);
  const freedAt = ops.findLastIndex(({ kind, id }) => kind === 'free' && id === last.id);
  steps.splice(state === 'freed' ? Math.max(0, freedAt) : -1, 0, [chooseVictim, nameOf(last.id)]);
  return steps;
}

export const program = procedure('program', {}, (w) => w.statements(stepsOf(w.plan)));

export const freeEverything = procedure('freeEverything', {}, (w) => {
  const [markCount, firstMark] = w.language === 'c' ? ['count', '.open[0]'] : ['length', '[0]'];
  return code`
    ${makes(w.plan, 'mark') && `if (marks.${markCount}) ${w.use(SPELLINGS.release)}(marks${firstMark}.name);`}
    while (${w.liveCount}) ${w.use(freeBlock)}(${w.either('&', '')}live.blocks[${isLifo(w.plan) ? `${w.liveCount} - 1` : 0}]);`;
});
