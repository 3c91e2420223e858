/**
 * Every kind of operation, described once: its fields, how it is spelt, when it applies and what it does. Case files,
 * listings, the checker and the drivers for compiled code all work from this table.
 *
 * The HTML page's script includes this file, so it imports only types, and acts through the session.
 */
import type { Misuse } from '../contract.js';
import type { Op } from './operation.js';
import type { Session } from './session.js';

export const REQUEST_KINDS = ['malloc', 'calloc', 'alignedAlloc', 'realloc'] as const;
/** Those that a driver can bind from their {@link Signature} alone. */
export const PLAIN_KINDS = [
  'reset',
  'mark',
  'release',
  'grow',
  'addHeapRegion',
  'shrinkHeap',
  'compactHeap',
] as const;
export const MISUSE_KINDS = [
  'doubleFree',
  'interiorFree',
  'foreignFree',
  'overrun',
  'underrun',
  'writeAfterFree',
] as const;
export const OP_KINDS = [
  ...REQUEST_KINDS,
  'free',
  ...PLAIN_KINDS,
  'refuseMemory',
  'endThread',
  'resume',
  ...MISUSE_KINDS,
] as const;

export type OpKind = (typeof OP_KINDS)[number];
export type PlainKind = (typeof PLAIN_KINDS)[number];
export type NumberField = 'count' | 'align' | 'base' | 'size' | 'bytes' | 'offset' | 'after';

/** A method as a C function. */
export interface Signature {
  /** What follows `af_`. */
  readonly symbol: string;
  readonly parameters: readonly ('pointer' | 'size' | 'token')[];
  /** A `status` is 0 for the method's `true`. */
  readonly result: 'nothing' | 'token' | 'status';
}

interface Operation {
  /** What the operation's `id` names, if it has one. */
  readonly id?: 'new block' | 'block' | 'new mark' | 'mark';
  /** What its `arg` and `size` are called in a case file. */
  readonly fields: { readonly arg?: NumberField; readonly size?: NumberField };
  /** How a listing shows it. Default: as a call with its block or mark, its `arg` and its `size`. */
  spell?(op: Op, name: string): string;
  /** It changes which bytes are heap. */
  readonly reshapes?: true;
  /** The entry of `detects` that it tests. */
  readonly misuse?: Misuse;
  readonly signature?: Signature;
  /** An operation that does not apply is skipped. */
  applies(op: Op, session: Session): boolean;
  carryOut(op: Op, session: Session): void;
}

/** The drivers count requests in 32 bits. */
const MOST_REQUESTS = 2 ** 30;

function allocation(fields: Operation['fields']): Operation {
  return {
    id: 'new block',
    fields,
    applies: (op, session) => !session.live.has(op.id) && session.mayRequest(op),
    carryOut: (op, session) => session.create(op),
  };
}

function misuse(detected: Misuse, description: Pick<Operation, 'id' | 'fields' | 'spell'>): Operation {
  return {
    ...description,
    misuse: detected,
    applies: (op, session) => session.misuseTargets?.pointerFor(op, session) !== undefined,
    carryOut: (op, session) => session.misuse(op),
  };
}

export const OPERATIONS: Record<OpKind, Operation> & Record<PlainKind, { readonly signature: Signature }> = {
  malloc: allocation({ size: 'size' }),
  calloc: allocation({ arg: 'count', size: 'size' }),
  alignedAlloc: allocation({ arg: 'align', size: 'size' }),
  realloc: {
    id: 'block',
    fields: { size: 'size' },
    applies: (op, session) =>
      (op.size !== 0 || session.declarations.reallocZero !== undefined) &&
      session.mayEndId(op.id) &&
      session.mayRequest(op),
    carryOut: (op, session) => session.resize(op),
  },
  free: {
    id: 'block',
    fields: {},
    applies: ({ id }, session) => session.allocator.free !== undefined && session.mayEndId(id),
    carryOut: ({ id }, session) => session.end(id),
  },
  reset: {
    fields: {},
    signature: { symbol: 'reset', parameters: [], result: 'nothing' },
    applies: (_, session) => session.supports('reset'),
    carryOut(_, session) {
      session.endSince(0, () => session.allocator.reset?.());
      session.marks.length = 0;
    },
  },
  mark: {
    id: 'new mark',
    fields: {},
    signature: { symbol: 'mark', parameters: [], result: 'token' },
    applies: (op, session) => session.supports('mark') && !session.marks.some(({ id }) => id === op.id),
    carryOut({ id }, session) {
      const token = session.invoke(() => session.allocator.mark?.());
      session.marks.push({ id, token, serial: session.nextSerial });
    },
  },
  release: {
    id: 'mark',
    fields: {},
    signature: { symbol: 'release', parameters: ['token'], result: 'nothing' },
    applies: (op, session) => session.marks.some(({ id }) => id === op.id),
    carryOut(op, session) {
      const [mark] = session.marks.splice(session.marks.findIndex(({ id }) => id === op.id));
      session.endSince(mark.serial, () => session.allocator.release?.(mark.token));
    },
  },
  grow: {
    fields: { size: 'bytes' },
    reshapes: true,
    signature: { symbol: 'grow', parameters: ['size'], result: 'nothing' },
    applies: ({ size }, session) => session.supports('grow') && session.regions.mayGrow(Number(size)),
    carryOut: ({ size }, session) => session.reshaping.grow(Number(size)),
  },
  addHeapRegion: {
    fields: { arg: 'base', size: 'size' },
    reshapes: true,
    signature: { symbol: 'add_heap_region', parameters: ['pointer', 'size'], result: 'status' },
    applies: ({ arg, size }, session) =>
      session.supports('addHeapRegion') && session.regions.mayAdd(Number(arg), Number(size)),
    carryOut: ({ arg, size }, session) => session.reshaping.addRegion(Number(arg), Number(size)),
  },
  shrinkHeap: {
    fields: { size: 'bytes' },
    reshapes: true,
    signature: { symbol: 'shrink_heap', parameters: ['size'], result: 'status' },
    applies: ({ size }, session) => session.supports('shrinkHeap') && session.regions.mayShrink(Number(size)),
    carryOut: ({ size }, session) => session.reshaping.shrink(Number(size)),
  },
  compactHeap: {
    fields: {},
    signature: { symbol: 'compact_heap', parameters: [], result: 'nothing' },
    applies: (_, session) => session.supports('compactHeap'),
    carryOut(_, session) {
      // So that earlier damage is not put down to the move.
      session.verifySince(0);
      session.invoke(() => session.allocator.compactHeap?.());
    },
  },
  refuseMemory: {
    fields: { arg: 'after', size: 'count' },
    spell: ({ arg, size }) =>
      `the system will refuse ${size === 1 ? 'a request' : `${size} requests`}${arg ? ` after ${arg} in one call` : ''}`,
    applies: ({ arg, size }, { instance, declarations }) =>
      instance.system !== undefined &&
      !declarations.ampleMemory &&
      size > 0 &&
      size < MOST_REQUESTS &&
      arg < MOST_REQUESTS,
    carryOut(op, { refusals }) {
      refusals.waiting = op;
    },
  },
  endThread: {
    fields: {},
    spell: () => 'the thread ends',
    applies: ({ thread }, { instance }) => thread !== undefined && instance.threads?.isAlive(thread) === true,
    carryOut: (_, session) => session.invoke(() => session.instance.threads?.exit()),
  },
  // Only a ThreadedSession has calls to resume, and it does that itself.
  resume: { fields: {}, applies: () => false, carryOut() {} },
  doubleFree: misuse('double-free', { id: 'block', fields: {}, spell: (_, name) => `free(${name}) again` }),
  interiorFree: misuse('invalid-free', {
    id: 'block',
    fields: { size: 'offset' },
    spell: ({ size }, name) => `free(${name} + ${size})`,
  }),
  foreignFree: misuse('invalid-free', { fields: {}, spell: () => 'free(a pointer outside the heap)' }),
  overrun: misuse('overrun', { id: 'block', fields: {}, spell: (_, name) => `write one byte past ${name}` }),
  underrun: misuse('underrun', {
    id: 'block',
    fields: {},
    spell: (_, name) => `write one byte before ${name}`,
  }),
  writeAfterFree: misuse('write-after-free', {
    id: 'block',
    fields: { size: 'offset' },
    spell: ({ size }, name) => `write to ${name}[${size}] after its free`,
  }),
};
