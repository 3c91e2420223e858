import { createsBlock, type Op, usesId } from '../../model/operation.js';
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

/** Finds by bisection how few rounds of a repeated call, or pair of calls, the fault needs. */
export async function trimRepeats(progress: Progress): Promise<void> {
  const alike = (a: Op, b: Op): boolean => a.kind === b.kind && a.size === b.size;
  for (const period of [1, 2]) {
    for (let end = progress.ops.length; end > 0; ) {
      const { ops } = progress;
      let start = Math.max(0, Math.min(end, ops.length) - period);
      while (start > 0 && alike(ops[start - 1], ops[start - 1 + period])) start--;
      let rounds = Math.floor((end - start) / period);
      for (let cut = rounds >= 8 ? 2 ** Math.floor(Math.log2(rounds)) : 0; cut >= 1; cut /= 2) {
        // Later calls may need the first blocks of the run or the last ones.
        for (const skip of cut < rounds ? new Set([1, rounds - cut - 1, (rounds - cut) >> 1]) : []) {
          if (!(await progress.attempt(progress.ops.toSpliced(start + skip * period, cut * period))))
            continue;
          rounds -= cut;
          break;
        }
      }
      end = Math.min(start, progress.ops.length);
    }
  }
}
