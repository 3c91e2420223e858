import { fitHeap } from '../../model/limits.js';
import {
  createsBlock,
  type Op,
  requestedBytes,
  requestsMemory,
  type Size,
  SYSTEM_CHOICES,
  toSize,
  withSize,
} from '../../model/operation.js';
import { PLAIN_BASE } from '../heaps.js';
import { overRuns, type Progress } from './progress.js';

/** Above this many calls, numbers are only changed in groups. */
const FEW_CALLS = 40;

function asMalloc(op: Op): Op {
  return { ...op, kind: 'malloc', size: requestedBytes(op), arg: 0 };
}

/** Turns the rarer calls into `malloc` wherever the fault does not need them. */
export async function simplifyCalls(progress: Progress): Promise<void> {
  await overRuns(
    progress,
    () => progress.ops.filter((op) => createsBlock(op) && op.kind !== 'malloc'),
    (run) => {
      const chosen = new Set(run);
      return progress.attempt(progress.ops.map((op) => (chosen.has(op) ? asMalloc(op) : op)));
    },
  );
  for (let i = progress.ops.length - 1; i >= 0 && progress.ops.length <= 10 * FEW_CALLS; i--) {
    const { ops } = progress;
    const op = ops[i];
    if (op?.kind === 'calloc' && op.arg !== 1)
      await progress.attempt(ops.with(i, { ...op, size: requestedBytes(op), arg: 1 }));
    // An aligned request takes more than it asks for.
    for (const padding of op?.kind === 'alignedAlloc' && op.size < 2 ** 30 ? [0, 32, 64] : []) {
      if (
        await progress.attempt(
          ops.with(i, withSize(asMalloc(op), Number(op.size) + Number(op.arg) + padding)),
        )
      )
        break;
    }
    if (op?.kind !== 'realloc') continue;
    const birth = ops.findIndex((other) => createsBlock(other) && other.id === op.id);
    const bornLate = ops.with(i, asMalloc(op)).filter((other, at) => at >= i || other.id !== op.id);
    if (birth >= 0 && !(await progress.attempt(ops.with(birth, asMalloc(op)).toSpliced(i, 1))))
      await progress.attempt(bornLate);
  }
}

/** Lowers a number as far as it goes: to a round value if one will do, else by bisection. */
async function lower(
  value: Size,
  floor: number,
  bisections: number,
  attempt: (value: Size) => Promise<boolean>,
): Promise<void> {
  let high = BigInt(value);
  let low = BigInt(floor);
  for (let round = low; round < high; round = round < 8n ? 8n : round * (round < 2n ** 16n ? 2n : 256n)) {
    // What counts is often that a size is not round, or what it leaves over.
    const uneven = round + (high % round || 1n);
    if (await attempt(toSize(round))) high = round;
    else if (uneven < high && (await attempt(toSize(uneven)))) high = uneven;
    else low = round + 1n;
  }
  // All the middle bits at once, as each step that shows a hang takes real time.
  const ends = (1n << BigInt(high.toString(2).length - 1)) | (high % 2n ** 16n);
  if (ends < high && ends >= low && (await attempt(toSize(ends)))) high = ends;
  // Clearing a high bit keeps the low ones, which may be what counts once the rest has wrapped away.
  for (let bit = 63n; bit >= 16n; bit--) {
    const cleared = high & ~(1n << bit);
    if (cleared < high && cleared >= low && (await attempt(toSize(cleared)))) high = cleared;
  }
  for (let steps = 0; low < high && steps < bisections; steps++) {
    const middle = (low + high) / 2n;
    if (await attempt(toSize(middle))) high = middle;
    else low = middle + 1n;
  }
}

export async function lowerNumbers(progress: Progress): Promise<void> {
  // Smaller blocks take far longer to show growth, and explain no more.
  const { probe } = progress.best.violation;
  if (probe?.type === 'cycle' && probe.grown !== undefined) return;
  // Each step that shows a hang or kills the process costs real time, which exact numbers are not worth.
  const bisections = progress.isCostly ? 4 : 64;
  // Never 0: an empty request takes its own path through an allocator, to faults of its own.
  const floor = Math.max(1, progress.limits.minSize);
  const lowerWhere = (value: Size, chosen: (op: Op, index: number) => boolean): Promise<void> => {
    const { ops } = progress;
    return lower(value, floor, bisections, (size) =>
      progress.attempt(ops.map((op, i) => (chosen(op, i) ? withSize(op, size) : op))),
    );
  };
  const sizes = new Set(progress.ops.filter(requestsMemory).map(({ size }) => size));
  if (sizes.size > 2) {
    for (const size of [floor, 16, 64]) {
      await overRuns(
        progress,
        () => progress.ops.filter((op) => requestsMemory(op) && op.size > size),
        (run) => {
          const chosen = new Set(run);
          return progress.attempt(progress.ops.map((op) => (chosen.has(op) ? withSize(op, size) : op)));
        },
        Math.ceil(progress.ops.length / (progress.ops.length > 10 * FEW_CALLS ? 2 : 16)),
      );
    }
  }
  for (const size of [...new Set(progress.ops.map((op) => op.size))].slice(0, FEW_CALLS)) {
    const sharing = (op: Op): boolean => requestsMemory(op) && op.size === size;
    if (progress.ops.filter(sharing).length > 1) await lowerWhere(size, sharing);
  }
  for (let i = 0; i < progress.ops.length && progress.ops.length <= FEW_CALLS; i++) {
    await lowerWhere(progress.ops[i].size, (_, at) => at === i);
    const { ops } = progress;
    const op = ops[i];
    const withArg = (arg: Size): Promise<boolean> => progress.attempt(ops.with(i, { ...op, arg }));
    if (op?.kind === 'calloc') await lower(op.arg, 1, bisections, withArg);
    if (op?.kind === 'refuseMemory') for (let after = 0; after < op.arg && !(await withArg(after)); ) after++;
    for (let align = progress.limits.alignment; op?.kind === 'alignedAlloc' && align < op.arg; align *= 2) {
      if (await withArg(align)) break;
    }
  }
}

/** Tries a plainer and smaller heap, with the large requests cut down to match. */
export async function shrinkHeap(progress: Progress): Promise<void> {
  const { limits } = progress;
  const { base, size } = progress.heap;
  for (const oddity of [...SYSTEM_CHOICES, 'systemLimit', 'fill'] as const) {
    const { [oddity]: value, ...plainer } = progress.heap;
    if (value !== undefined) await progress.attempt(progress.ops, plainer);
  }
  const plain = fitHeap({ base: PLAIN_BASE, size }, limits).base;
  for (const simpler of new Set([plain, plain + (base % limits.alignment), plain + (base % 64)])) {
    if (simpler < progress.heap.base)
      await progress.attempt(progress.ops, { ...progress.heap, base: simpler });
  }
  for (
    let round = limits.minHeap;
    round < progress.heap.size;
    round = 2 ** Math.floor(Math.log2(round) + 1)
  ) {
    const { heap, ops } = progress;
    // Where the heap ends within a chunk or a page may be what matters.
    const ends = round === limits.minHeap ? [8, 16, 32, 64, 128, 256, 512] : [];
    for (const remainder of new Set([0, heap.size % 64, ...ends])) {
      const smaller = { ...heap, size: fitHeap({ base, size: round + remainder }, limits).size };
      const cut = heap.size - smaller.size;
      const fitting = (op: Op): boolean => requestsMemory(op) && op.size <= 2 * heap.size;
      const subtracted = ops.map((op) =>
        fitting(op) && op.size > cut ? withSize(op, Number(op.size) - cut) : op,
      );
      const scaled = ops.map((op) =>
        fitting(op) && op.size > 64
          ? withSize(op, Math.ceil((Number(op.size) * smaller.size) / heap.size))
          : op,
      );
      for (const candidate of cut > 0 ? [ops, subtracted, scaled] : []) {
        const changed = candidate === ops || candidate.some((op, i) => op !== ops[i]);
        if (changed && (await progress.attempt(candidate, smaller))) return;
      }
    }
  }
}
