// How a reproducer spells each operation, in C and in TypeScript.
import { InputError } from '../../input-error.js';
import { GUARD_BYTES, growthRoom } from '../../model/arena.js';
import { withinSizes } from '../../model/limits.js';
import { isMisuse, namer, type Op, requestsMemory } from '../../model/operation.js';
import { OPERATIONS, type OpKind } from '../../model/operations.js';
import type { ExportInput } from './export-input.js';
import {
  admit,
  endable,
  find,
  forget,
  forgetSince,
  freeBlock,
  isLifo,
  makes,
  marks,
  paint,
  smaller,
} from './parts/blocks.js';
import { chooseVictim, expectError, requireUnowned, victim } from './parts/misuse.js';
import { beginCall, endCall } from './parts/run.js';
import { code, type Method, type Part, type Plan, type Step, snakeCase, type Writer } from './writer.js';

interface Spelling extends Part {
  /** The method without which the operation is left out. */
  readonly needs: Method;
  /** For a misuse of a block: whether the block is live then, or was freed before. */
  readonly victim?: 'live' | 'freed';
  /** The line of `program()`. `self` is the function that `c` and `ts` define, and `name` that of the block or mark. */
  step(self: Part, op: Op, name: string): Step;
}

/** The rest of a request, once `ptr` holds its result and `size` and `align` say what was asked for. */
function takeResult(w: Writer, moment?: 'cleared'): string {
  const admitted = `${w.use(admit)}(name, ptr, size, align)`;
  const [served, block] =
    w.language === 'c' ? ['ptr', 'struct block *'] : ['ptr !== null && ptr !== 0', 'const '];
  const checks = moment && w.at(moment);
  const taken = checks
    ? code`
        {
          ${block}block = ${admitted};
          ${checks}
          ${w.use(paint)}(block);
        }`
    : `${w.use(paint)}(${admitted});`;
  return code`
    if (${served}) ${taken}
    ${w.at('refused') && `else ${w.at('refused')}`}
    ${endCall(w)}`;
}

function reallocZeroFrees({ target, ops }: Plan): boolean {
  return (
    target.declarations.reallocZero === 'frees' &&
    ops.some(({ kind, size }) => kind === 'realloc' && size === 0)
  );
}

/** The C condition, or the TypeScript statement, that asks the allocator's own check, if it has one. */
function ownCheck(w: Writer): string {
  if (w.plan.has('check')) return w.language === 'c' ? w.call('check') : `${w.call('check')};`;
  return w.language === 'c' ? '1' : '';
}

/** A misuse that ends by freeing `pointer`. With `flips`, the byte at that offset from the victim changes first. */
function badFree(
  name: string,
  how: { victim?: 'live' | 'freed'; offset(op: Op): Op['size']; pointer: string; flips?: string },
): Spelling {
  const free = (w: Writer, pointer: string): string =>
    how.victim
      ? w.call('free', pointer, `${w.use(victim)}.size`, 'victim.align')
      : w.call('free', pointer, 'ALIGNMENT', 'ALIGNMENT');
  return {
    name,
    needs: 'free',
    victim: how.victim,
    step: (self, op) => [expectError, self, how.offset(op)],
    c: (w) => code`
      static size_t ${snakeCase(name)}(size_t offset) {
        ${how.flips !== undefined && `*(victim.ptr ${how.flips}) ^= 0xff;`}
        ${free(w, how.victim ? how.pointer : `${how.pointer} + -(uintptr_t)(${how.pointer}) % ALIGNMENT`)};
        return ${ownCheck(w)};
      }`,
    ts: (w) => code`
      function ${name}(offset: number): boolean {
        ${how.flips !== undefined && `new Uint8Array(memory.buffer)[victim.ptr ${how.flips}] ^= 0xff;`}
        ${free(w, how.victim ? how.pointer : `Math.ceil((${how.pointer}) / ALIGNMENT) * ALIGNMENT`)};
        ${ownCheck(w)}
        return true;
      }`,
  };
}

function unspelt(kind: OpKind & Method): Spelling {
  const refuse = (): never => {
    throw new InputError(`A case with ${kind} cannot be exported. Use "allocfuzz replay" on it.`);
  };
  return { name: kind, needs: kind, step: refuse, c: refuse, ts: refuse };
}

const SPELLINGS: Record<OpKind, Spelling> = {
  malloc: {
    name: 'callMalloc',
    needs: 'malloc',
    step: (self, { size }, name) => [self, name, size],
    c: (w) => code`
      static void call_malloc(const char *name, size_t size) {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}("malloc", name);
        size_t align = ALIGNMENT;
        void *ptr = ${w.call('malloc', 'size')};
        ${takeResult(w)}
      }`,
    ts: (w) => code`
      function callMalloc(name: string, size: number, align = ALIGNMENT): void {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}('malloc', name);
        const ptr = ${w.call('malloc', 'size')};
        ${takeResult(w)}
      }`,
  },
  calloc: {
    name: 'callCalloc',
    needs: 'calloc',
    step: (self, { arg, size }, name) => [self, name, arg, size],
    c: (w) => code`
      static void call_calloc(const char *name, size_t count, size_t each) {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}("calloc", name);
        size_t size = each && count > SIZE_MAX / each ? SIZE_MAX : count * each, align = ALIGNMENT;
        void *ptr = ${w.call('calloc', 'count', 'each')};
        ${takeResult(w, 'cleared')}
      }`,
    ts: (w) => code`
      function callCalloc(name: string, count: number, each: number): void {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}('calloc', name);
        const [size, align] = [count * each, ALIGNMENT];
        const ptr = ${w.call('calloc', 'count', 'each')};
        ${takeResult(w, 'cleared')}
      }`,
  },
  alignedAlloc: {
    name: 'callAlignedAlloc',
    needs: 'alignedAlloc',
    step: (self, { arg, size }, name) => [self, name, arg, size],
    c: (w) => code`
      static void call_aligned_alloc(const char *name, size_t align, size_t size) {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}("aligned_alloc", name);
        void *ptr = ${w.call('alignedAlloc', 'align', 'size')};
        ${takeResult(w)}
      }`,
    ts: (w) => code`
      function callAlignedAlloc(name: string, align: number, size: number): void {
        if (${w.use(find)}(name)) return;
        ${w.use(beginCall)}('alignedAlloc', name);
        const ptr = ${w.call('alignedAlloc', 'align', 'size')};
        ${takeResult(w)}
      }`,
  },
  realloc: {
    name: 'callRealloc',
    needs: 'realloc',
    step: (self, { size }, name) => [self, name, size],
    c: (w) => code`
      static void call_realloc(const char *name, size_t size) {
        struct block *block = ${endable(w)};
        if (!block) return;
        ${w.use(beginCall)}("realloc", name);
        ${w.at('ending')}
        const struct block old = *block;
        size_t align = old.align;
        void *ptr = ${w.call('realloc', 'old.ptr', 'size', 'old.size', 'align')};
        if (ptr) {
          ${w.use(forget)}(block);
          ${
            makes(w.plan, 'alignedAlloc')
              ? `block = ${w.use(admit)}(name, ptr, size, ${w.use(smaller)}(align, ALIGNMENT)); // It may lose a wider alignment.\nblock->align = align;`
              : `block = ${w.use(admit)}(name, ptr, size, align);`
          }
          ${w.at('copied')}
          ${w.use(paint)}(block);
        }
        ${reallocZeroFrees(w.plan) && 'else if (size == 0) forget(block);'}
        ${w.at('refused') && `else ${w.at('refused')}`}
        ${endCall(w)}
      }`,
    ts: (w) => code`
      function callRealloc(name: string, size: number): void {
        let block = ${endable(w)};
        if (!block) return;
        ${w.use(beginCall)}('realloc', name);
        ${w.at('ending')}
        const [old, align] = [block, block.align];
        const ptr = ${w.call('realloc', 'old.ptr', 'size', 'old.size', 'align')};
        if (ptr !== null && ptr !== 0) {
          ${w.use(forget)}(old);
          ${
            makes(w.plan, 'alignedAlloc')
              ? `block = ${w.use(admit)}(name, ptr, size, Math.min(align, ALIGNMENT)); // It may lose a wider alignment.\nblock.align = align;`
              : `block = ${w.use(admit)}(name, ptr, size, align);`
          }
          ${w.at('copied')}
          ${w.use(paint)}(block);
        }
        ${reallocZeroFrees(w.plan) && 'else if (size === 0) forget(old);'}
        ${w.at('refused') && `else ${w.at('refused')}`}
        ${endCall(w)}
      }`,
  },
  free: {
    name: 'callFree',
    needs: 'free',
    step: (self, _, name) => [self, name],
    c: (w) => code`
      static void call_free(const char *name) {
        struct block *block = ${endable(w)};
        if (block) ${w.use(freeBlock)}(block);
      }`,
    ts: (w) => code`
      function callFree(name: string): void {
        const block = ${endable(w)};
        if (block) ${w.use(freeBlock)}(block);
      }`,
  },
  reset: {
    name: 'callReset',
    needs: 'reset',
    step: (self) => [self],
    c: (w) => code`
      static void call_reset(void) {
        ${w.use(beginCall)}("reset", "");
        ${w.use(forgetSince)}(0);
        ${makes(w.plan, 'mark') && `${w.use(marks)}.count = 0;`}
        ${w.call('reset')};
        ${endCall(w)}
      }`,
    ts: (w) => code`
      function callReset(): void {
        ${w.use(beginCall)}('reset');
        ${w.use(forgetSince)}(0);
        ${makes(w.plan, 'mark') && `${w.use(marks)}.length = 0;`}
        ${w.call('reset')};
        ${endCall(w)}
      }`,
  },
  mark: {
    name: 'callMark',
    needs: 'mark',
    step: (self, _, name) => [self, name],
    c: (w) => code`
      static void call_mark(const char *name) {
        ${w.use(beginCall)}("mark", name);
        struct mark mark = {name, live.next_serial, ${w.call('mark')}};
        ${w.use(marks)}.open[marks.count++] = mark;
        ${endCall(w)}
      }`,
    ts: (w) => code`
      function callMark(name: string): void {
        ${w.use(beginCall)}('mark', name);
        ${w.use(marks)}.push({ name, serial: live.nextSerial, token: ${w.call('mark')} });
        ${endCall(w)}
      }`,
  },
  release: {
    name: 'callRelease',
    needs: 'mark',
    step: (self, _, name) => [self, name],
    c: (w) => code`
      static void call_release(const char *name) {
        size_t at = 0;
        while (at < ${w.use(marks)}.count && strcmp(marks.open[at].name, name) != 0) at++;
        if (at == marks.count) return;
        ${w.use(beginCall)}("release", name);
        ${w.use(forgetSince)}(marks.open[at].serial);
        marks.count = at;
        ${w.call('release', 'marks.open[at].token')};
        ${endCall(w)}
      }`,
    ts: (w) => code`
      function callRelease(name: string): void {
        const at = ${w.use(marks)}.findIndex((mark) => mark.name === name);
        if (at < 0) return;
        ${w.use(beginCall)}('release', name);
        const [mark] = marks.splice(at);
        ${w.use(forgetSince)}(mark.serial);
        ${w.call('release', 'mark.token')};
        ${endCall(w)}
      }`,
  },
  grow: {
    name: 'callGrow',
    needs: 'grow',
    step: (self, { size }) => [self, size],
    c: (w) => code`
      static void call_grow(size_t bytes) {
        ${w.use(beginCall)}("grow", "");
        ${w.at('reshaping')}
        ${w.plan.target.declarations.zeroedHeap && 'memset(heap.end, 0, bytes);'}
        heap.end += bytes;
        ${w.call('grow', 'bytes')};
        ${endCall(w)}
      }`,
    ts: (w) => code`
      function callGrow(bytes: number): void {
        ${w.use(beginCall)}('grow');
        ${w.at('reshaping')}
        ${w.plan.target.declarations.zeroedHeap && 'new Uint8Array(memory.buffer, heap.end, bytes).fill(0);'}
        heap.end += bytes;
        ${w.call('grow', 'bytes')};
        ${endCall(w)}
      }`,
  },
  addHeapRegion: unspelt('addHeapRegion'),
  shrinkHeap: unspelt('shrinkHeap'),
  compactHeap: unspelt('compactHeap'),
  doubleFree: badFree('doubleFree', { victim: 'freed', offset: () => 0, pointer: 'victim.ptr + offset' }),
  interiorFree: badFree('interiorFree', {
    victim: 'live',
    offset: ({ size }) => size,
    pointer: 'victim.ptr + offset',
  }),
  foreignFree: badFree('foreignFree', { offset: () => GUARD_BYTES / 2, pointer: 'heap.end + offset' }),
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
    name: 'writeAfterFree',
    needs: 'free',
    victim: 'freed',
    step: (self, { size }) => [expectError, self, size],
    c: (w) => code`
      static size_t write_after_free(size_t offset) {
        ${w.use(victim)}.ptr[offset] ^= 0xff;
        ${w.plan.has('check') && `if (!${ownCheck(w)}) return 0;`}
        int reused = 0;
        for (int tries = 0; tries < 4096 && !reused; tries++) {
          void *ptr = ${w.call('malloc', 'victim.size')};
          if (!ptr) break;
          reused = (uintptr_t)victim.ptr + offset - (uintptr_t)ptr < victim.size;
          if (!reused && tries % 2 == 1) ${w.call('free', 'ptr', 'victim.size', 'ALIGNMENT')}; // Moves any quarantine on.
        }
        return ${w.plan.has('check') ? ownCheck(w) : 'reused'};
      }`,
    ts: (w) => code`
      function writeAfterFree(offset: number): boolean {
        const address = ${w.use(victim)}.ptr + offset;
        new Uint8Array(memory.buffer)[address] ^= 0xff;
        ${ownCheck(w)}
        let reused = false;
        for (let tries = 0; tries < 4096 && !reused; tries++) {
          const ptr = ${w.call('malloc', 'victim.size')};
          if (!ptr) break;
          reused = ptr <= address && address < ptr + victim.size;
          if (!reused && tries % 2 === 1) ${w.call('free', 'ptr', 'victim.size', 'ALIGNMENT')}; // Moves any quarantine on.
        }
        ${ownCheck(w)}
        return ${w.plan.has('check') ? 'true' : 'reused'};
      }`,
  },
};

/** The operations that can apply to this target. A misuse ends a case. */
export function applicableOps({ case: { heap, ops }, target }: ExportInput, has: Plan['has']): Op[] {
  const { declarations, methods } = target;
  // What a target that could not be run promises is only assumed, so the case is believed.
  const isPromised = (op: Op): boolean => {
    const { misuse } = OPERATIONS[op.kind];
    if (misuse) return declarations.detects.includes(misuse);
    return op.kind !== 'realloc' || op.size !== 0 || declarations.reallocZero !== undefined;
  };
  let room = Math.min(growthRoom(heap), declarations.maxHeap - heap.size);
  const takeRoom = (bytes: number): boolean => {
    const fits = bytes > 0 && bytes <= room && bytes % declarations.granularity === 0;
    if (fits) room -= bytes;
    return fits;
  };
  const applicable = ops.filter(
    (op) =>
      has(SPELLINGS[op.kind].needs) &&
      (methods === undefined || isPromised(op)) &&
      (op.kind !== 'grow' || takeRoom(Number(op.size))) &&
      (!requestsMemory(op) || withinSizes(op, { ...declarations, guaranteedFit: undefined })),
  );
  const misuseAt = applicable.findIndex(isMisuse);
  return misuseAt < 0 ? applicable : applicable.slice(0, misuseAt + 1);
}

function stepsOf({ ops, case: { names } }: Plan): Step[] {
  const nameOf = namer(names);
  const steps = ops.map((op) => SPELLINGS[op.kind].step(SPELLINGS[op.kind], op, nameOf(op.id)));
  const last = ops.at(-1);
  const state = last && SPELLINGS[last.kind].victim;
  if (!state) return steps;
  if (state === 'freed') steps.splice(-1, 0, [requireUnowned]);
  const freedAt = ops.findLastIndex(({ kind, id }) => kind === 'free' && id === last.id);
  steps.splice(state === 'freed' ? Math.max(0, freedAt) : -1, 0, [chooseVictim, nameOf(last.id)]);
  return steps;
}

export const program: Part = {
  name: 'program',
  c: (w) => code`
    static void program(void) {
      ${w.statements(stepsOf(w.plan))}
    }`,
  ts: (w) => code`
    function program(): void {
      ${w.statements(stepsOf(w.plan))}
    }`,
};

export const freeEverything: Part = {
  name: 'freeEverything',
  c: (w) => code`
    static void free_everything(void) {
      ${makes(w.plan, 'mark') && `if (marks.count > 0) ${w.use(SPELLINGS.release)}(marks.open[0].name);`}
      while (live.count > 0) ${w.use(freeBlock)}(&live.blocks[${isLifo(w.plan) ? 'live.count - 1' : 0}]);
    }`,
  ts: (w) => code`
    function freeEverything(): void {
      ${makes(w.plan, 'mark') && `if (marks.length > 0) ${w.use(SPELLINGS.release)}(marks[0].name);`}
      for (const block of [...live.blocks]${isLifo(w.plan) && '.reverse()'}) ${w.use(freeBlock)}(block);
    }`,
};
