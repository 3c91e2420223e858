import type { Op } from '../../model/operation.js';
import { needsThreads, scheduled, threadOf } from '../../model/threads/threads.js';
import type { Progress } from './progress.js';

/** Above this many operations, threads are changed only as wholes. */
const FEW_CALLS = 40;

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
