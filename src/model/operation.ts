import { OPERATIONS, type OpKind } from './operations.js';
import type { Pause } from './threads/threads.js';

/** A byte count. It is a bigint only past 2^53 - 1, so that each value has one form. */
export type Size = number | bigint;

/**
 * One operation. Without threads, all kinds share one shape, which keeps the checker's hot loop monomorphic.
 * An operation that does not apply (a dead block, a missing method, a size out of range) is skipped, so any
 * subsequence of a case is a case.
 */
export interface Op {
  readonly kind: OpKind;
  /** A small whole number that names a block or a mark. operations.ts says what it and the two numbers mean. */
  readonly id: number;
  readonly size: Size;
  readonly arg: Size;
  /** The thread that carries it out. Absent for the main one. */
  readonly thread?: number;
  /** Where its call is preempted. */
  readonly pause?: Pause;
}

export interface HeapSpec {
  readonly base: number;
  /** For a target that obtains its own memory: its limit if it takes one, else the scale of the case. */
  readonly size: number;
  /** The byte that the heap and its guards are dirtied with. Default: 0xa5. */
  readonly fill?: number;
  /** Mappings go downwards, aligned to a page only, with gaps that this number selects. Default: upwards, with none. */
  readonly scatter?: number;
  /** Pages keep their contents after `MADV_FREE`. Default: they are zeroed at once. */
  readonly keepsFreedPages?: boolean;
  /** For native code that obtains its own memory: the largest request that the system serves. Default: 32 MiB, or `size`. */
  readonly systemLimit?: number;
  /** The arena goes at least this far, for further regions. It is not saved: a case's operations imply it. */
  readonly reach?: number;
}

export interface Case {
  readonly heap: HeapSpec;
  readonly ops: readonly Op[];
  /** The name of each id, where it is not the one from {@link defaultName}. */
  readonly names?: readonly string[];
}

/** The ways in which a case's system may differ from the plain one. */
export const SYSTEM_CHOICES = ['scatter', 'keepsFreedPages'] as const;
export type SystemChoice = (typeof SYSTEM_CHOICES)[number];

export function onPlainSystem({ scatter: _, keepsFreedPages: __, ...heap }: HeapSpec): HeapSpec {
  return heap;
}

/** Whether it is something that the system does, and no call into the allocator. */
export function isSystemEvent({ kind }: Op): boolean {
  return kind === 'refuseMemory';
}

export function makeOp(kind: OpKind, id = 0, size: Size = 0, arg: Size = 0): Op {
  return { kind, id, size, arg };
}

/** A copy by spreading may get another shape, which only an operation with a thread or a pause can afford. */
function varied(op: Op, id: number, size: Size): Op {
  return op.thread || op.pause ? { ...op, id, size } : makeOp(op.kind, id, size, op.arg);
}

export function withSize(op: Op, size: Size): Op {
  return varied(op, op.id, size);
}

export function toSize(value: bigint): Size {
  return value <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
}

/** The bytes that an allocating operation asks for, without wrap-around. */
export function requestedBytes(op: Op): Size {
  if (op.kind !== 'calloc') return op.size;
  const product = Number(op.size) * Number(op.arg);
  return product <= Number.MAX_SAFE_INTEGER ? product : BigInt(op.size) * BigInt(op.arg);
}

/** What serving a request may take, padding for its alignment included. */
export function paddedBytes(op: Op): number {
  return Number(requestedBytes(op)) + (op.kind === 'alignedAlloc' ? Number(op.arg) : 0);
}

export function createsBlock({ kind }: Op): boolean {
  // The two common kinds avoid a keyed load.
  return kind === 'malloc' || (kind !== 'free' && OPERATIONS[kind].id === 'new block');
}

export function requestsMemory(op: Op): boolean {
  return createsBlock(op) || op.kind === 'realloc';
}

/** A request that can only matter by overflowing something. */
export function isOversized(op: Op): boolean {
  return requestsMemory(op) && requestedBytes(op) >= 2 ** 30;
}

export function isMisuse({ kind }: Op): boolean {
  return OPERATIONS[kind].misuse !== undefined;
}

export function usesId({ kind }: Op): boolean {
  return OPERATIONS[kind].id !== undefined;
}

/** Whether its id stands for something new from here on. */
export function bindsId({ kind }: Op): boolean {
  return OPERATIONS[kind].id === 'new block' || OPERATIONS[kind].id === 'new mark';
}

export function reshapesHeap({ kind }: Op): boolean {
  return OPERATIONS[kind].reshapes === true;
}

/** The lowest id above all those in `ops`. */
export function nextId(ops: readonly Op[]): number {
  return ops.reduce((next, op) => Math.max(next, op.id + 1), 0);
}

/** a, b, ... z, aa, ab, ... */
export function defaultName(id: number): string {
  const letter = String.fromCharCode(97 + (id % 26));
  return id < 26 ? letter : defaultName(Math.floor(id / 26) - 1) + letter;
}

/** Names ids as `names` does. Ids past its end (the epilogue's blocks) get names that it does not hold. */
export function namer(names: readonly string[] = []): (id: number) => string {
  let taken: Set<string> | undefined;
  return (id) => {
    if (id < names.length) return names[id];
    taken ??= new Set(names);
    let name = defaultName(id);
    while (taken.has(name)) name += '_';
    return name;
  };
}

/** Gives each block and mark an id of its own, in order, so that a case reads a, b, c. */
export function renumber(ops: readonly Op[]): Op[] {
  const ids = new Map<number, number>();
  let next = 0;
  return ops.map((op) => {
    if (!usesId(op)) return op;
    if (bindsId(op) || !ids.has(op.id)) ids.set(op.id, next++);
    return varied(op, ids.get(op.id) as number, op.size);
  });
}
