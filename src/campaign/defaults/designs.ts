/** Tells what kind of allocator a target is, from plain calls that have nothing to do with the finding. */
import { clampSize, roundUp } from '../../model/limits.js';
import { makeOp, type Op, requestedBytes, requestsMemory } from '../../model/operation.js';
import { type Experiments, pointersIn } from './experiments.js';

const ROOMY_HEAP = 2 ** 18;
const EVERYDAY_SIZES = [16, 64, 256, 1024];
/** More than any quarantine that the leak probes tell from a leak. */
const MANY_BLOCKS = 2500;
/** An allocator may insist that a block can hold its free list's node, or a cache line. */
const LARGEST_LEAST_SIZE = 256;
const STACK_DEPTH = 8;

function mallocs(count: number, size: number, firstId = 0): Op[] {
  return Array.from({ length: count }, (_, i) => makeOp('malloc', firstId + i, size));
}

function frees(ids: readonly number[]): Op[] {
  return ids.map((id) => makeOp('free', id));
}

/** A few everyday sizes, and those of the finding. */
function usualSizes({ ops, heap, info }: Experiments): number[] {
  const own = ops.filter(requestsMemory).map((op) => Number(requestedBytes(op)));
  const sizes = [...EVERYDAY_SIZES, ...own.filter((size) => size > 0 && size < heap.size).slice(0, 2)];
  return [...new Set(sizes.map((size) => clampSize(size, info.declarations)))];
}

/** The largest alignment that all small blocks from a fresh heap have, up to the one that is promised. */
export async function naturalAlignment(experiments: Experiments): Promise<number> {
  const { declarations } = experiments.info;
  const ops = Array.from({ length: 128 }, (_, id) =>
    makeOp('malloc', id, clampSize(declarations.minSize + 1 + (id >> 1), declarations)),
  );
  // An allocator that passes an odd base on to its blocks is at fault, not of another design.
  const heap = await experiments.heapWithRoom(ROOMY_HEAP);
  const base = roundUp(heap.base, declarations.granularity * declarations.alignment);
  const { steps } = await experiments.observe(ops, { ...heap, base });
  const bits = pointersIn(steps).reduce((all, ptr) => all | ptr, declarations.alignment);
  return bits & -bits;
}

/** Whether any block is handed out again that was freed in stack order or, for `'any'`, while a newer one lived. */
export async function reusesBlocks(experiments: Experiments, freeOrder: 'any' | 'lifo'): Promise<boolean> {
  const heap = await experiments.heapWithRoom(ROOMY_HEAP);
  for (const count of [8, MANY_BLOCKS]) {
    for (const size of usualSizes(experiments)) {
      const first = pointersIn((await experiments.observe(mallocs(count, size), heap)).steps);
      const ids = [...first.keys()];
      const freed = freeOrder === 'lifo' ? ids.reverse() : ids.slice(0, -1);
      const ops = [...mallocs(first.length, size), ...frees(freed), ...mallocs(count, size, count)];
      const { steps, violation } = await experiments.observe(ops, heap, { freeOrder });
      // A free that raises an error does not do nothing.
      if (violation && steps.at(-1)?.op.kind === 'free') return true;
      // A block that overlaps a live one is a fault, not reuse.
      const pointers = pointersIn(violation ? steps.slice(0, -1) : steps);
      const ranges = pointers.map((ptr) => [ptr, ptr + size]).sort(([a], [b]) => a - b);
      if (ranges.some(([start], i) => i > 0 && start < ranges[i - 1][1])) return true;
    }
  }
  return false;
}

/** Whether blocks that took most of the heap become one again, whichever neighbour is freed first. */
export async function mergesBlocks(experiments: Experiments): Promise<boolean> {
  const { heap, info } = experiments;
  for (const wanted of [...EVERYDAY_SIZES, heap.size / 16]) {
    const size = clampSize(wanted, info.declarations);
    const requests = mallocs(Math.min(Math.ceil((0.7 * heap.size) / (size + 16)), MANY_BLOCKS), size);
    const pointers = pointersIn((await experiments.observe(requests)).steps);
    const ids = [...pointers.keys()];
    const [low, high] = [Math.min(...pointers), Math.max(...pointers)];
    const large = makeOp('malloc', ids.length, clampSize((high - low) / 2, info.declarations));
    for (const order of [
      ids,
      ids.toReversed(),
      [...ids.filter((id) => id % 2), ...ids.filter((id) => !(id % 2))],
    ]) {
      const emptying = [...requests.slice(0, ids.length), ...frees(order)];
      // Both are needed: a cache of freed blocks shows only in the whole, and a heap with room to spare only in the part.
      const ptr = pointersIn((await experiments.observe([...emptying, large])).steps)[ids.length];
      const isMerged = ptr <= high && ptr + Number(large.size) > low;
      if (!isMerged || !(await experiments.recovers(emptying))) return false;
    }
  }
  return true;
}

/**
 * A stack gives its blocks back when they are freed newest first. When an old one is freed, it raises an error,
 * winds back over live blocks, or does nothing.
 */
export async function isStack(experiments: Experiments): Promise<boolean> {
  const { declarations } = experiments.info;
  const size = clampSize(32, declarations);
  const pushes = mallocs(STACK_DEPTH, size);
  const push = makeOp('malloc', STACK_DEPTH, clampSize(4 * size, declarations));
  const pops = frees([...pushes.keys()].slice(1).reverse());
  const inOrder = await experiments.observe([...pushes, ...pops, push], undefined, { freeOrder: 'lifo' });
  const pointers = pointersIn(inOrder.steps);
  const again = pointers[STACK_DEPTH];
  // A stack that grows downwards gives the same end, not the same start.
  const isRewound = again === pointers[1] || again + Number(push.size) === pointers[1] + size;
  if (inOrder.violation || again === undefined || !isRewound) return false;

  const { steps, violation } = await experiments.observe([...pushes, makeOp('free', 1), push]);
  if (violation?.kind === 'overlap') return true;
  if (violation?.isDeliberate && steps.length === STACK_DEPTH + 1) return true;
  return !(await reusesBlocks(experiments, 'any'));
}

/** Whether a heap that fills up with blocks of one size ever answers with a plain refusal. */
export async function refusesWhenFull(experiments: Experiments): Promise<boolean> {
  const { heap, ops, info } = experiments;
  const shares = [heap.size / 4, heap.size / 32].map((size) => clampSize(size, info.declarations));
  for (const size of [...shares, ...usualSizes(experiments)]) {
    const fill = mallocs(2 * ops.length + 64, size);
    const { steps } = await experiments.observe(fill, heap, { whenFull: 'aborts' });
    if (pointersIn(steps).length > 0 && steps.some(({ result }) => result === null)) return true;
  }
  return false;
}

/** The smallest size from which a fresh heap raises no error, if it does raise one for every size below that. */
export async function smallestAccepted(experiments: Experiments): Promise<number | undefined> {
  const { minSize, maxSize = LARGEST_LEAST_SIZE } = experiments.info.declarations;
  for (let size = Math.max(1, minSize); size <= Math.min(maxSize, LARGEST_LEAST_SIZE); size++) {
    const { steps, violation } = await experiments.observe(mallocs(1, size));
    if (!violation?.isDeliberate)
      return pointersIn(steps).length > 0 && size > Math.max(1, minSize) ? size : undefined;
  }
  return undefined;
}

/** The smallest power of two that a heap must be, if the finding's is too small even to be set up and used once. */
export async function smallestHeap(experiments: Experiments): Promise<number | undefined> {
  const { heap, info } = experiments;
  const once = mallocs(1, clampSize(1, info.declarations));
  for (let size = heap.size; size <= info.declarations.maxHeap; size = 2 ** Math.floor(Math.log2(size) + 1)) {
    const { violation } = await experiments.observe(once, { ...heap, size });
    if (!violation) return size > heap.size ? size : undefined;
  }
  return undefined;
}
