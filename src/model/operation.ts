/** A byte count. It is a bigint only past 2^53 - 1, so that each value has one form. */
export type Size = number | bigint;

export const MISUSE_KINDS = [
  'doubleFree',
  'interiorFree',
  'foreignFree',
  'overrun',
  'underrun',
  'writeAfterFree',
] as const;

export const OP_KINDS = [
  'malloc',
  'calloc',
  'alignedAlloc',
  'realloc',
  'free',
  'reset',
  'mark',
  'release',
  'grow',
  ...MISUSE_KINDS,
] as const;

export type OpKind = (typeof OP_KINDS)[number];

/**
 * One operation. All kinds share one shape, which keeps the checker's hot loop monomorphic.
 * An operation that does not apply (a dead block, a missing method, a size out of range) is skipped, so any
 * subsequence of a case is a case.
 */
export interface Op {
  readonly kind: OpKind;
  /** The block, or for `mark` and `release` the mark. A small whole number; unused by `reset` and `grow`. */
  readonly id: number;
  /** The size requested (of one element for `calloc`), the bytes to `grow` by, or a misuse's offset. */
  readonly size: Size;
  /** The count for `calloc`, the alignment for `alignedAlloc`. */
  readonly arg: Size;
}

export interface HeapSpec {
  readonly base: number;
  /** For a target that obtains its own memory: its limit if it takes one, else the scale of the case. */
  readonly size: number;
  /** The byte that the heap and its guards are dirtied with. Default: 0xa5. */
  readonly fill?: number;
}

export interface Case {
  readonly heap: HeapSpec;
  readonly ops: readonly Op[];
  /** The name of each id, where it is not the one from {@link defaultName}. */
  readonly names?: readonly string[];
}

export function makeOp(kind: OpKind, id = 0, size: Size = 0, arg: Size = 0): Op {
  return { kind, id, size, arg };
}

export function withSize(op: Op, size: Size): Op {
  return makeOp(op.kind, op.id, size, op.arg);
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

export function createsBlock({ kind }: Op): boolean {
  return kind === 'malloc' || kind === 'calloc' || kind === 'alignedAlloc';
}

export function requestsMemory(op: Op): boolean {
  return createsBlock(op) || op.kind === 'realloc';
}

/** A request that can only matter by overflowing something. */
export function isOversized(op: Op): boolean {
  return requestsMemory(op) && requestedBytes(op) >= 2 ** 30;
}

export function isMisuse({ kind }: Op): boolean {
  return (MISUSE_KINDS as readonly OpKind[]).includes(kind);
}

export function usesId({ kind }: Op): boolean {
  return kind !== 'reset' && kind !== 'grow' && kind !== 'foreignFree';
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
    if (createsBlock(op) || op.kind === 'mark' || !ids.has(op.id)) ids.set(op.id, next++);
    return makeOp(op.kind, ids.get(op.id), op.size, op.arg);
  });
}
