import { createsBlock, usesId } from '../../model/operation.js';
import { overRuns, type Progress } from './progress.js';

/** Most faults need only the last few calls and the blocks that they touch. */
export async function keepTail(progress: Progress): Promise<void> {
  const { ops } = progress;
  for (let length = 0; length < ops.length / 2; length = 2 * length || 1) {
    const touched = new Set(ops.slice(ops.length - length).map(({ id }) => id));
    if (
      await progress.attempt(
        ops.filter((op, i) => i >= ops.length - length || (usesId(op) && touched.has(op.id))),
      )
    )
      return;
  }
}

export function deleteRuns(progress: Progress): Promise<void> {
  return overRuns(
    progress,
    () => progress.ops,
    (run, start) => progress.attempt(progress.ops.toSpliced(start, run.length)),
  );
}

/** Deletes whole lifetimes: first those of blocks that are freed again, which often leave no mark. */
export async function deleteBlocks(progress: Progress): Promise<void> {
  const without = (ids: readonly number[]): Promise<boolean> => {
    const gone = new Set(ids);
    return progress.attempt(progress.ops.filter((op) => !(usesId(op) && gone.has(op.id))));
  };
  await overRuns(
    progress,
    () => progress.ops.filter(({ kind }) => kind === 'free').map(({ id }) => id),
    without,
  );
  await overRuns(progress, () => progress.ops.filter(createsBlock).map(({ id }) => id), without, 2);
}

/** Deletes every call of one kind, or a run of frees: the epilogue makes those anyway. */
export async function deleteKinds(progress: Progress): Promise<void> {
  for (const kind of new Set(progress.ops.map((op) => op.kind))) {
    if (kind !== 'malloc')
      await progress.attempt(progress.ops.filter((op, i, all) => op.kind !== kind || i === all.length - 1));
  }
}

/** Two calls far apart can cancel out, so that neither can go alone. */
export async function deletePairs(progress: Progress): Promise<void> {
  for (let first = 0; first < progress.ops.length && progress.ops.length <= 24; first++) {
    for (let second = first + 2; second < progress.ops.length; second++) {
      await progress.attempt(progress.ops.filter((_, i) => i !== first && i !== second));
    }
  }
}
