import { fitHeap } from '../../model/limits.js';
import {
  createsBlock,
  makeOp,
  type Op,
  requestsMemory,
  type Size,
  usesId,
  withSize,
} from '../../model/operation.js';
import { Dice } from '../dice.js';
import { overRuns, type Progress } from './progress.js';

/** Passes that let some number grow, so that a call can go. */

const FEW_CALLS = 16;
const RANDOM_TRADES = 300;

function withoutBlock(ops: readonly Op[], id: number): Op[] {
  return ops.filter((op) => !usesId(op) || op.id !== id);
}

/** The size that is requested most often, and how often. */
function commonestSize(ops: readonly Op[]): [size: Size, count: number] {
  const counts = new Map<Size, number>();
  for (const op of ops) if (requestsMemory(op)) counts.set(op.size, (counts.get(op.size) ?? 0) + 1);
  return [...counts].reduce((most, entry) => (entry[1] > most[1] ? entry : most), [0, 0]);
}

/** Larger blocks fill a page or a heap in fewer calls. */
export async function enlargeRepeats(progress: Progress): Promise<void> {
  const { ops, heap, limits } = progress;
  const [size, count] = commonestSize(ops);
  for (
    let larger = Math.min(limits.maxSize ?? heap.size, heap.size);
    count >= 4 && larger > size;
    larger = Math.floor(larger / 2)
  ) {
    if (
      await progress.attempt(
        ops.map((op) => (requestsMemory(op) && op.size === size ? withSize(op, larger) : op)),
      )
    )
      return;
  }
}

/** Where later calls need the page just as full, the blocks must become fewer as they become larger. */
export async function thinRepeats(progress: Progress): Promise<void> {
  const { ops } = progress;
  const [size, count] = commonestSize(ops);
  if (count < 8) return;
  const repeated = (op: Op): boolean => createsBlock(op) && op.size === size;
  const [first, second] = (await progress.steps())
    .filter(({ op }) => repeated(op))
    .map(({ result }) => Number(result));
  const stride = Math.abs(second - first);
  const usedAgain = new Set(ops.filter((op) => usesId(op) && !createsBlock(op)).map(({ id }) => id));
  const fillers = ops.filter((op) => repeated(op) && !usedAgain.has(op.id));
  for (let factor = 2 ** Math.floor(Math.log2(count)); factor >= 2 && stride > 0; factor /= 2) {
    const share = Math.round(fillers.length / factor);
    for (const kept of [share - 1, share, share + 1].filter((each) => each >= 0)) {
      const gone = new Set(fillers.slice(0, Math.max(0, fillers.length - kept)));
      for (const larger of new Set([stride * factor, stride * (factor - 1) + Number(size)])) {
        const thinned = ops.flatMap((op) => (gone.has(op) ? [] : repeated(op) ? withSize(op, larger) : op));
        if (await progress.attempt(thinned)) return;
      }
    }
  }
}

/** Makes several `grow` calls one, or starts with the heap that they would have made. */
export async function mergeGrowth(progress: Progress): Promise<void> {
  const merge = async (run: readonly Op[]): Promise<boolean> => {
    const { ops, heap, limits } = progress;
    const bytes = run.reduce((sum, { size }) => sum + Number(size), 0);
    const chosen = new Set(run);
    const others = ops.filter((op) => !chosen.has(op));
    if (await progress.attempt(others, fitHeap({ ...heap, size: heap.size + bytes }, limits))) return true;
    return (
      run.length > 1 && progress.attempt(others.toSpliced(ops.indexOf(run[0]), 0, makeOp('grow', 0, bytes)))
    );
  };
  await overRuns(progress, () => progress.ops.filter(({ kind }) => kind === 'grow'), merge);
}

/** Deletes a block, and gives the room that it took to another request. */
export async function handOverRoom(progress: Progress): Promise<void> {
  const { ops, limits } = progress;
  for (const gone of ops.length <= FEW_CALLS ? ops.filter(createsBlock) : []) {
    const rest = withoutBlock(ops, gone.id);
    const room = Math.ceil(Number(gone.size) / limits.alignment) * limits.alignment;
    for (const [i, heir] of rest.entries()) {
      for (const header of requestsMemory(heir) && Number(heir.size) + room < 2 ** 31 ? [0, 8, 16] : []) {
        if (await progress.attempt(rest.with(i, withSize(heir, Number(heir.size) + room + header)))) return;
      }
    }
  }
}

/** Deletes the calls before the last, or one of them, and aims the last request at the room that is then there. */
export async function retargetLast(progress: Progress): Promise<void> {
  const { ops, heap } = progress;
  const last = ops.at(-1);
  if (!last || !createsBlock(last) || last.kind === 'calloc' || ops.length > FEW_CALLS) return;
  const before = ops.slice(0, -1);
  for (const rest of [[], ...before.filter(createsBlock).map(({ id }) => withoutBlock(before, id))]) {
    const taken = rest.reduce(
      (sum, op) => sum + (op.kind === 'grow' ? -1 : Number(createsBlock(op))) * Number(op.size),
      0,
    );
    for (const overhead of rest.length < before.length ? [-1, 0, 8, 16, 24, 32, 48, 64] : []) {
      const size = heap.size - taken - overhead;
      if (size > 0 && (await progress.attempt([...rest, withSize(last, size)]))) return;
    }
  }
}

/** The last resort: delete a call or two and resize another, at random but always in the same way. */
export async function tradeAtRandom(progress: Progress): Promise<void> {
  const dice = new Dice(progress.ops.length);
  for (
    let tries = 0;
    tries < RANDOM_TRADES && progress.ops.length > 3 && progress.ops.length <= 2 * FEW_CALLS;
    tries++
  ) {
    const { ops, heap } = progress;
    let candidate = [...ops];
    for (let left = dice.pick([1, 1, 2, 3]); left > 0; left--)
      candidate.splice(dice.between(0, candidate.length - 1), 1);
    const sizes = ops
      .filter((op) => requestsMemory(op) && op.size <= heap.size)
      .map(({ size }) => Number(size));
    const [one, other] = [dice.pick(sizes) ?? 8, dice.pick(sizes) ?? 8];
    const size =
      dice.pick([one, one + other, 2 * one, heap.size - one, heap.size, 16, 32]) +
      dice.pick([-1, 1]) * dice.overhead();
    const chosen = dice.pick(candidate.filter(requestsMemory));
    candidate = candidate.map((op) => (op === chosen ? withSize(op, Math.max(1, size)) : op));
    await progress.attempt(candidate);
  }
}
