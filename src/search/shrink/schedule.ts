import { type Op, usesId } from '../../model/operation.js';
import { countPauses, needsThreads, type Pause, scheduled, threadOf } from '../../model/threads/threads.js';
import { overRuns, type Progress } from './progress.js';
import { shrinkHeap } from './simplification.js';

/** Above this many operations, threads are changed only as wholes. */
const FEW_CALLS = 40;
/** Where a single preemption is looked for. Each pair of these costs a trial. */
const LAST_CALLS = 12;
const EARLY_POINTS = 32;
const FEW_PAUSES = 4;

function threadsIn(ops: readonly Op[]): number[] {
  return [...new Set(ops.map(threadOf))];
}

/** Tries the case with no threads, with no preemption, and without each preemption and each thread's calls. */
export async function dropFromSchedule(progress: Progress): Promise<void> {
  if (!progress.ops.some(needsThreads)) return;
  const unpaused = (op: Op): Op => scheduled(op, threadOf(op));
  if (await progress.attempt(progress.ops.map((op) => scheduled(op, 0)))) return;
  await progress.attempt(progress.ops.map(unpaused));
  for (let i = progress.ops.length - 1; i >= 0; i--) {
    const { ops } = progress;
    if (ops[i]?.pause) await progress.attempt(ops.with(i, unpaused(ops[i])));
  }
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

/** A call that is paused twice may need only the second pause. */
export async function mergePauses(progress: Progress): Promise<void> {
  for (let i = progress.ops.length - 1; i > 0; i--) {
    const { ops } = progress;
    const later = ops[i];
    if (later?.kind !== 'resume' || !later.pause) continue;
    const thread = threadOf(later);
    const start = ops.findLastIndex((op, at) => at < i && threadOf(op) === thread);
    if (start < 0) continue;
    const merged = scheduled(ops[start], thread, later.pause);
    if (!(await progress.attempt(ops.with(start, merged).toSpliced(i, 1))))
      await progress.attempt(ops.with(i, merged).toSpliced(start, 1));
  }
}

/** Several preemptions may do by a detour what one does at a better point, so each call is tried at each point. */
export async function findOnePause(progress: Progress): Promise<void> {
  const { ops } = progress;
  if (countPauses(ops) < 2 || ops.length > FEW_CALLS || progress.isCostly) return;
  const calls = ops.filter(({ kind }) => kind !== 'resume').map((op) => scheduled(op, threadOf(op)));
  const spare = (thread: number): number => (thread === 0 ? 1 : 0);
  for (let i = calls.length - 2; i >= Math.max(0, calls.length - LAST_CALLS); i--) {
    const thread = threadOf(calls[i]);
    // The thread's own next call would end the pause.
    const apart = calls.with(
      i + 1,
      scheduled(calls[i + 1], threadOf(calls[i + 1]) === thread ? spare(thread) : threadOf(calls[i + 1])),
    );
    for (let point = 1; point <= EARLY_POINTS; point++)
      if (await progress.attempt(apart.with(i, scheduled(calls[i], thread, { point })))) return;
  }
}

/** Blocks that fill a cache or a list can only go together, though other calls lie between them. */
export async function deleteBlocksOfThreads(progress: Progress): Promise<void> {
  if (!progress.ops.some(needsThreads)) return;
  for (const thread of threadsIn(progress.ops)) {
    await overRuns(
      progress,
      () => progress.ops.filter((op) => op.kind === 'free' && threadOf(op) === thread),
      (frees) =>
        progress.attempt(progress.ops.filter((op) => !(usesId(op) && frees.some(({ id }) => id === op.id)))),
    );
  }
}

/** One preemption may become needless if another moves. */
export async function tradePauses(progress: Progress): Promise<void> {
  const { ops } = progress;
  const paused = ops.flatMap(({ pause }, index) => (pause ? index : []));
  if (paused.length < 2 || paused.length > FEW_PAUSES || progress.isCostly) return;
  const pausedAt = (index: number, pause?: Pause): Op => scheduled(ops[index], threadOf(ops[index]), pause);
  for (const dropped of paused) {
    for (const moved of paused.filter((index) => index !== dropped)) {
      for (let point = 1; point <= EARLY_POINTS; point++)
        if (
          await progress.attempt(ops.with(dropped, pausedAt(dropped)).with(moved, pausedAt(moved, { point })))
        )
          return;
    }
  }
}

/** Calls are slow with threads, and a small heap runs dry in few repeats, which speeds up every later trial. */
export async function shrinkLeakingHeap(progress: Progress): Promise<void> {
  if (progress.best.violation.probe && progress.ops.some(needsThreads)) await shrinkHeap(progress);
}
