import {
  createsBlock,
  makeOp,
  nextId,
  type Op,
  requestsMemory,
  usesId,
  withSize,
} from '../../model/operation.js';
import { countPauses, needsThreads, type Pause, scheduled, threadOf } from '../../model/threads/threads.js';
import { spareSizes } from '../threads/spare-sizes.js';
import { overRuns, type Progress } from './progress.js';
import { shrinkHeap } from './simplification.js';

/** Above this many operations, threads are changed only as wholes. */
const FEW_CALLS = 40;
/** Where a single preemption is looked for. Each pair of these costs a trial. */
const LAST_CALLS = 12;
/** A preemption is moved to a call's first points, and to those this far from where it is. */
const NEAR_POINTS = 32;
const FEW_PAUSES = 4;
/** In blocks. Each size up to this costs a trial. */
const LARGEST_CACHE = 256;

function threadsIn(ops: readonly Op[]): number[] {
  return [...new Set(ops.map(threadOf))];
}

function pausedAt(op: Op, pause?: Pause): Op {
  return scheduled(op, threadOf(op), pause);
}

function pausesIn(ops: readonly Op[]): number[] {
  return ops.flatMap(({ pause }, index) => (pause ? index : []));
}

/**
 * A changed schedule may leave its damage deeper in a free list, so the candidate goes on to ask for every freed block.
 * Only the calls up to the violation are kept.
 */
function attemptAndExpose(progress: Progress, ops: readonly Op[]): Promise<boolean> {
  if (progress.best.violation.probe || ops.length === 0) return progress.attempt(ops);
  const [firstId, last] = [nextId(ops), threadOf(ops[ops.length - 1])];
  return progress.attempt([
    ...ops,
    ...threadsIn(ops).map((thread) => scheduled(makeOp('resume'), thread)),
    ...spareSizes(ops).map((size, i) => scheduled(makeOp('malloc', firstId + i, size), last)),
  ]);
}

/** Tries one call's preemption at other points, the latest first, as little can then bury what it damages. */
async function movePause(progress: Progress, ops: readonly Op[], index: number): Promise<boolean> {
  const from = ops[index].pause?.point ?? 0;
  for (let point = from + NEAR_POINTS; point > 0; point--) {
    const isNear = point <= NEAR_POINTS || point >= from - NEAR_POINTS;
    if (isNear && (await attemptAndExpose(progress, ops.with(index, pausedAt(ops[index], { point })))))
      return true;
  }
  return false;
}

/** Tries the case with no threads, with no preemption, and without each preemption and each thread's calls. */
export async function dropFromSchedule(progress: Progress): Promise<void> {
  if (!progress.ops.some(needsThreads)) return;
  if (await progress.attempt(progress.ops.map((op) => scheduled(op, 0)))) return;
  await overRuns(
    progress,
    () => pausesIn(progress.ops),
    (run) =>
      attemptAndExpose(
        progress,
        progress.ops.map((op, i) => (run.includes(i) ? pausedAt(op) : op)),
      ),
  );
  for (const thread of threadsIn(progress.ops))
    await progress.attempt(progress.ops.filter((op) => threadOf(op) !== thread));
}

/** Gives a thread's calls, and then single calls, to a thread with a lower number. */
export async function mergeThreads(progress: Progress): Promise<void> {
  for (const thread of threadsIn(progress.ops).sort((a, b) => b - a)) {
    for (let lower = 0; lower < thread; lower++) {
      const merged = progress.ops.map((op) =>
        threadOf(op) === thread ? scheduled(op, lower, op.pause) : op,
      );
      if (await progress.attempt(merged)) break;
    }
  }
  for (let i = 0; i < progress.ops.length && progress.ops.length <= FEW_CALLS; i++) {
    const { ops } = progress;
    for (let lower = 0; lower < threadOf(ops[i]); lower++)
      if (await progress.attempt(ops.with(i, scheduled(ops[i], lower, ops[i].pause)))) break;
  }
}

/**
 * Joins a call with a line that resumes it, in the place of either. A call that is paused twice may need only the
 * second pause, and one that is paused once may only need to come later.
 */
export async function joinResumes(progress: Progress): Promise<void> {
  for (let i = progress.ops.length - 1; i > 0; i--) {
    const { ops } = progress;
    if (ops[i]?.kind !== 'resume') continue;
    for (const candidate of joinings(ops, i)) if (await attemptAndExpose(progress, candidate)) break;
  }
}

function* joinings(ops: readonly Op[], resume: number): Generator<Op[]> {
  const { pause } = ops[resume];
  const start = ops.findLastIndex((op, at) => at < resume && threadOf(op) === threadOf(ops[resume]));
  if (start < 0) return;
  // After an earlier pause, visits to a place were counted anew, so only the sum of the points says where this one is.
  const earlier = ops[start].pause;
  const joined = pausedAt(ops[start], pause && earlier ? { point: earlier.point + pause.point } : pause);
  const late = ops.with(resume, joined).toSpliced(start, 1);
  yield late;
  if (!pause) return;
  yield ops.with(start, joined).toSpliced(resume, 1);
  // It may have had to wait for a call that was paused, and would do so again.
  const holder = late.findLastIndex((op, at) => at < start && op.pause);
  if (holder >= 0) yield late.with(holder, pausedAt(late[holder]));
}

/** A block that goes into a cache and comes out again may as well stay live. */
export async function skipTripsThroughCaches(progress: Progress): Promise<void> {
  if (!progress.ops.some(needsThreads) || progress.ops.length > FEW_CALLS || isThreadedLeak(progress)) return;
  const { ops } = progress;
  const lastAt = new Map<number, number>();
  for (const { op, result } of await progress.steps()) {
    if (!createsBlock(op) || typeof result !== 'number') continue;
    const earlier = lastAt.get(result);
    lastAt.set(result, op.id);
    if (earlier === undefined) continue;
    const kept = ops
      .filter((each) => !(each.kind === 'free' && each.id === earlier))
      .filter((each) => !(createsBlock(each) && each.id === op.id))
      .map((each) => (usesId(each) && each.id === op.id ? { ...each, id: earlier } : each));
    if (await attemptAndExpose(progress, kept)) return skipTripsThroughCaches(progress);
  }
}

/**
 * Several preemptions may do by a detour what fewer do at better points. So each call is paused at each point while the
 * next one runs. Failing that, both are paused, the first at a point that the case already uses.
 */
export async function findFewerPauses(progress: Progress): Promise<void> {
  const { ops } = progress;
  if (countPauses(ops) < 2 || ops.length > FEW_CALLS || progress.isCostly) return;
  const calls = ops.filter(({ kind }) => kind !== 'resume').map((op) => pausedAt(op));
  const firsts = [...calls.keys()].slice(-LAST_CALLS, -1).reverse();
  // The thread's own next call would end the pause.
  const apart = (i: number): Op[] => {
    const [own, next] = [threadOf(calls[i]), threadOf(calls[i + 1])];
    return calls.with(i + 1, scheduled(calls[i + 1], next !== own ? next : Number(own === 0)));
  };
  for (const i of firsts) if (await movePause(progress, apart(i), i)) return;
  if (countPauses(ops) < 3) return;
  for (const point of new Set(ops.flatMap(({ pause }) => pause?.point ?? []))) {
    for (const i of firsts) {
      const resumes = apart(i)
        .slice(i, i + 2)
        .map((op) => scheduled(makeOp('resume'), threadOf(op)));
      const paused = apart(i).with(i, pausedAt(calls[i], { point }));
      if (await movePause(progress, paused.toSpliced(i + 2, 0, ...resumes), i + 1)) return;
    }
  }
}

/** Blocks that fill a cache or a list can only go together, though other calls lie between them. */
export async function deleteBlocksOfThreads(progress: Progress): Promise<void> {
  if (!progress.ops.some(needsThreads)) return;
  const deleteBlocks = (frees: readonly Op[]): Promise<boolean> =>
    attemptAndExpose(
      progress,
      progress.ops.filter((op) => !(usesId(op) && frees.some(({ id }) => id === op.id))),
    );
  for (const thread of threadsIn(progress.ops)) {
    const frees = (): Op[] => progress.ops.filter((op) => op.kind === 'free' && threadOf(op) === thread);
    await overRuns(progress, frees, deleteBlocks);
    // A cache may hold any number of blocks, which halving would miss.
    for (let count = Math.min(frees().length, LARGEST_CACHE); count > 0; count--)
      if (await deleteBlocks(frees().slice(0, count))) break;
  }
}

/** A preemption at a better point may need fewer calls to show its damage, or make another needless. */
export async function movePauses(progress: Progress): Promise<void> {
  const { ops } = progress;
  const paused = pausesIn(ops);
  if (paused.length > FEW_PAUSES || progress.isCostly) return;
  for (const dropped of paused) {
    for (const moved of paused.filter((index) => index !== dropped))
      if (await movePause(progress, ops.with(dropped, pausedAt(ops[dropped])), moved)) return;
  }
  // A leak shows in no call of the case, so it gets no shorter by this.
  if (progress.best.violation.probe) return;
  for (const moved of paused) if (await movePause(progress, ops, moved)) return;
}

/** Each trial of such a case takes thousands of repeats, and every call in them a switch of threads. */
export function isThreadedLeak({ best, ops }: Progress): boolean {
  return best.violation.probe !== undefined && ops.some(needsThreads);
}

/** A leak that shows as growth is no quicker on a small heap, and far slower with small blocks. */
function runsDryWithThreads(progress: Progress): boolean {
  const { probe } = progress.best.violation;
  return isThreadedLeak(progress) && !(probe?.type === 'cycle' && probe.grown !== undefined);
}

/** A small heap runs dry in few repeats, which speeds up every later trial. */
export async function shrinkLeakingHeap(progress: Progress): Promise<void> {
  if (runsDryWithThreads(progress)) await shrinkHeap(progress);
}

/** One try at the smallest size, in place of the many that exact sizes would take. */
export async function shrinkLeakingBlocks(progress: Progress): Promise<void> {
  if (!runsDryWithThreads(progress)) return;
  const { ops, limits } = progress;
  const least = Math.max(1, limits.minSize);
  await progress.attempt(ops.map((op) => (requestsMemory(op) && op.size > least ? withSize(op, least) : op)));
}
