/**
 * Many a finding says only that an allocator differs from a default which its author never chose. A flag explains a
 * finding if the finding is gone under it, and the allocator behaves like the design that the flag declares.
 */
import { fitHeap, isWholeMultiple, roundUp, withinHeaps } from '../../model/limits.js';
import {
  isSystemEvent,
  makeOp,
  type Op,
  requestedBytes,
  requestsMemory,
  withSize,
} from '../../model/operation.js';
import type { Overrides } from '../../targets/overrides.js';
import {
  isStack,
  mergesBlocks,
  naturalAlignment,
  refusesWhenFull,
  reusesBlocks,
  smallestAccepted,
  smallestHeap,
} from './designs.js';
import type { Experiments } from './experiments.js';
import { sizeLimit } from './size-limit.js';

/** The defaults that a run may look past, from the one that is gravest to miss down. */
export const DEFAULTS = [
  'ampleMemory',
  'maxSize',
  'zeroedHeap',
  'freeOrder',
  'minSize',
  'minHeap',
  'granularity',
  'alignedSizes',
  'whenFull',
  'align',
  'reclaims',
] as const;

export type Default = (typeof DEFAULTS)[number];
export type Relaxation = Pick<Overrides, Default>;

/** What most allocators expect of a heap's base and size, whatever they promise of their own pointers. */
const USUAL_GRANULARITY = 8;

/** For each default, the weakest value that explains the finding, if any does. Those that give up least come first. */
const EXPLANATIONS: { [Key in Default]: (experiments: Experiments) => Promise<Relaxation[Key]> } = {
  async granularity(experiments) {
    const { heap, info } = experiments;
    const granularity = USUAL_GRANULARITY;
    const coarser = { ...info.declarations, granularity, maxHeap: roundUp(heap.size, granularity) };
    if (withinHeaps(heap, coarser)) return undefined;
    return (await experiments.isCured({}, { heap: fitHeap(heap, coarser) })) ? granularity : undefined;
  },

  async minHeap(experiments) {
    const { info, heap } = experiments;
    const isOpen = info.mayDecline === false && !info.declarations.chosen.includes('strict');
    const size = isOpen && info.heapSource === 'given' && (await smallestHeap(experiments));
    return size && (await experiments.isCured({}, { heap: { ...heap, size } })) ? size : undefined;
  },

  async alignedSizes(experiments) {
    const { ops, violation } = experiments;
    const last = ops.at(-1);
    const isAboutRule = violation.isDeliberate || violation.kind === 'misaligned';
    if (!isAboutRule || last?.kind !== 'alignedAlloc' || isWholeMultiple(last) || last.size > 2 ** 31)
      return undefined;
    const rounded = withSize(last, roundUp(Number(last.size), Number(last.arg)));
    return (await experiments.isCured({}, { ops: ops.with(-1, rounded) })) ? 'multiples' : undefined;
  },

  async minSize(experiments) {
    const least = experiments.violation.isDeliberate && (await smallestAccepted(experiments));
    if (least && (await experiments.isCured({ minSize: least }))) return least;
    const isEmpty = (op: Op): boolean =>
      requestsMemory(op) && op.kind !== 'realloc' && requestedBytes(op) === 0;
    if (!experiments.ops.some(isEmpty)) return undefined;
    const smallest = ({ kind, id, arg }: Op): Op =>
      kind === 'alignedAlloc' ? makeOp(kind, id, arg, arg) : makeOp(kind, id, 1, kind === 'calloc' ? 1 : 0);
    const ops = experiments.ops.map((op) => (isEmpty(op) ? smallest(op) : op));
    return (await experiments.isCured({}, { ops })) ? 1 : undefined;
  },

  async align(experiments) {
    if (experiments.violation.kind !== 'misaligned') return undefined;
    const alignment = await naturalAlignment(experiments);
    const isSmaller = alignment < experiments.info.declarations.alignment;
    return isSmaller && (await experiments.isCured({ alignment })) ? alignment : undefined;
  },

  async ampleMemory(experiments) {
    const isRefused = experiments.ops.some(isSystemEvent);
    return (isRefused && (await experiments.isCured({ ampleMemory: true }))) || undefined;
  },

  async whenFull(experiments) {
    const isCured = experiments.violation.isDeliberate && (await experiments.isCured({ whenFull: 'aborts' }));
    return isCured && !(await refusesWhenFull(experiments)) ? 'aborts' : undefined;
  },

  async zeroedHeap(experiments) {
    return (await experiments.isCured({ zeroedHeap: true })) || undefined;
  },

  maxSize: sizeLimit,

  async freeOrder(experiments) {
    return (await experiments.isCured({ freeOrder: 'lifo' })) && (await isStack(experiments))
      ? 'lifo'
      : undefined;
  },

  async reclaims(experiments) {
    const { probe } = experiments.violation;
    if (probe === undefined || probe.type === 'largest-free') return undefined;
    // One that merges is meant to, so what it loses is a fault. A stack may lose the padding below a block by design.
    const { heapSource, declarations } = experiments.info;
    const mayMerge =
      heapSource !== 'growing' && declarations.reclaims === 'coalesced' && declarations.freeOrder === 'any';
    if (mayMerge && (await mergesBlocks(experiments))) return undefined;
    const reuses = await reusesBlocks(experiments, declarations.freeOrder);
    if (reuses && (await experiments.isCured({ reclaims: 'reused' }))) return 'reused';
    // An arena that can only take back its newest block reuses nothing else.
    const isArena =
      !reuses || (declarations.freeOrder === 'lifo' && !(await reusesBlocks(experiments, 'any')));
    return isArena && (await experiments.isCured({ reclaims: 'never' })) ? 'never' : undefined;
  },
};

/** The flag that explains the finding, if one does. What the user `declared` is never relaxed. */
export async function unmetDefault(
  experiments: Experiments,
  declared: readonly string[],
): Promise<Relaxation | undefined> {
  for (const [key, explain] of Object.entries(EXPLANATIONS)) {
    const value = declared.includes(key) ? undefined : await explain(experiments);
    if (value !== undefined) return { [key]: value };
  }
  return undefined;
}

/** The one default that a relaxation is about. */
export function defaultOf(relaxation: Relaxation): Default {
  return Object.keys(relaxation)[0] as Default;
}

/** The flags that allow all that any of these allows. */
export function combine(relaxations: readonly Relaxation[]): Relaxation {
  const all: Relaxation = Object.assign({}, ...relaxations);
  for (const { align, minSize, maxSize, minHeap, reclaims } of relaxations) {
    if (align !== undefined) all.align = Math.min(align, all.align ?? align);
    if (maxSize !== undefined) all.maxSize = Math.min(maxSize, all.maxSize ?? maxSize);
    if (minSize !== undefined) all.minSize = Math.max(minSize, all.minSize ?? minSize);
    if (minHeap !== undefined) all.minHeap = Math.max(minHeap, all.minHeap ?? minHeap);
    if (reclaims === 'never') all.reclaims = reclaims;
  }
  return all;
}
