import { roundUp } from '../../model/limits.js';
import {
  createsBlock,
  makeOp,
  nextId,
  type Op,
  requestedBytes,
  requestsMemory,
  usesId,
} from '../../model/operation.js';
import type { Step } from '../../model/outcome.js';
import { overRuns, type Progress } from './progress.js';

interface Placed {
  readonly id: number;
  readonly ptr: number;
  readonly size: number;
}

function placed({ op, result }: Step): Placed | undefined {
  return typeof result === 'number'
    ? { id: op.id, ptr: result, size: Number(requestedBytes(op)) }
    : undefined;
}

async function placedBlocks(progress: Progress): Promise<Placed[]> {
  return (await progress.steps()).filter(({ op }) => createsBlock(op)).flatMap((step) => placed(step) ?? []);
}

/** Room for a free list's two links, and for a footer too. */
const SMALLEST_PAYLOADS = [16, 24];

/**
 * Sizes for one block that takes the place of these: their span, which counts headers in, or their sum. A tiny last
 * block may have been padded, so the span is also tried with that.
 */
function mergedSizes(blocks: readonly Placed[]): Set<number> {
  let [low, high, sum] = [Number.POSITIVE_INFINITY, 0, 0];
  for (const { ptr, size } of blocks) {
    low = Math.min(low, ptr);
    high = Math.max(high, ptr + size);
    sum += size;
  }
  const last = blocks.find(({ ptr, size }) => ptr + size === high) ?? blocks[0];
  const padded = SMALLEST_PAYLOADS.filter((size) => size > last.size).map((size) => last.ptr - low + size);
  return new Set([high - low, sum, ...padded]);
}

/** Replaces neighbouring allocations by one, so that "fill the heap" becomes a single call. */
export async function mergeBlocks(progress: Progress): Promise<void> {
  for (const byAddress of [false, true]) {
    let blocks: Placed[] = [];
    const refresh = async (): Promise<void> => {
      blocks = await placedBlocks(progress);
      if (byAddress) blocks.sort((a, b) => a.ptr - b.ptr);
    };
    const merge = async (run: readonly Placed[]): Promise<boolean> => {
      const ids = new Set(run.map(({ id }) => id));
      const members = progress.ops.filter(
        (op) => ids.has(op.id) && (requestsMemory(op) || op.kind === 'free'),
      );
      const [first] = members;
      const lastFree = members.findLast(({ kind }) => kind === 'free');
      const gone = new Set(members);
      for (const size of first ? mergedSizes(run) : []) {
        const ops = progress.ops.flatMap((op) => {
          if (op === first) return makeOp('malloc', first.id, size);
          if (op === lastFree) return makeOp('free', first.id);
          return gone.has(op) ? [] : op;
        });
        if (await progress.attempt(ops)) return refresh().then(() => true);
      }
      return false;
    };
    await refresh();
    await overRuns(progress, () => blocks, merge, 2);
  }
}

/** Deletes neighbouring blocks together with their part of the heap, so that the rest lie as they did at its end. */
export async function cutOutBlocks(progress: Progress): Promise<void> {
  const { minHeap, granularity } = progress.limits;
  if (progress.heap.size === minHeap) return;
  let blocks = await placedBlocks(progress);
  const cutOut = async (run: readonly Placed[], start: number): Promise<boolean> => {
    const { ops, heap } = progress;
    const size = heap.size - Math.abs((blocks[start + run.length] ?? run[0]).ptr - run[0].ptr);
    const ids = new Set(run.map(({ id }) => id));
    if (size === heap.size || size < minHeap || size % granularity !== 0) return false;
    if (
      !(await progress.attempt(
        ops.filter((op) => !(usesId(op) && ids.has(op.id))),
        { ...heap, size },
      ))
    )
      return false;
    blocks = await placedBlocks(progress);
    return true;
  };
  await overRuns(progress, () => blocks, cutOut);
}

function liveAfter(steps: readonly Step[]): Placed[] {
  const live = new Map<number, Placed>();
  for (const step of steps) {
    for (const { id, ptr } of step.moved ?? []) live.set(id, { id, ptr, size: live.get(id)?.size ?? 0 });
    const block = placed(step);
    if (block) live.set(block.id, block);
    if (step.op.kind === 'free') live.delete(step.op.id);
    for (const id of step.freed ?? []) live.delete(id);
  }
  return [...live.values()].sort((a, b) => a.ptr - b.ptr);
}

/** Builds the same layout directly: the blocks and the holes between them in address order, then frees the holes. */
function layOut(
  blocks: readonly Placed[],
  start: number,
  header: number,
  alignment: number,
  firstId: number,
): Op[] {
  const allocations: Op[] = [];
  const frees: Op[] = [];
  let next = start;
  for (const { id, ptr, size } of blocks) {
    const hole = ptr - next - header;
    if (hole >= alignment) {
      allocations.push(makeOp('malloc', firstId + frees.length, hole));
      frees.push(makeOp('free', firstId + frees.length));
    }
    allocations.push(makeOp('malloc', id, size));
    next = roundUp(ptr + size + header, alignment);
  }
  return allocations.concat(frees);
}

/** Forgets how the heap came to be as it is just before the last few calls, and keeps only how it is. */
export async function collapseHistory(progress: Progress): Promise<void> {
  const { ops, limits } = progress;
  if (ops.length < 5) return;
  const steps = await progress.steps();
  const start = steps.reduce(
    (lowest, step) => Math.min(lowest, placed(step)?.ptr ?? lowest),
    Number.POSITIVE_INFINITY,
  );
  for (let tail = 0; tail < Math.min(steps.length - 2, 128); tail = tail < 4 ? tail + 1 : 2 * tail) {
    const blocks = liveAfter(steps.slice(0, steps.length - tail));
    for (const header of [8, 16, 0, 4, 32]) {
      const rebuilt = layOut(blocks, start, header, limits.alignment, nextId(ops)).concat(
        ops.slice(ops.length - tail),
      );
      if (rebuilt.length < ops.length && (await progress.attempt(rebuilt))) return;
    }
  }
}
