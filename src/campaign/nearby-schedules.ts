import type { Engine } from '../engine/engine.js';
import type { Case, Op } from '../model/operation.js';
import { scheduled, threadOf } from '../model/threads/threads.js';
import type { FailingCase } from '../model/violation.js';

/** Enough to move one preemption by 500 points either way, or two by 15 each. */
const MOST_TRIALS = 1000;

/** Every list of `count` shifts whose sizes add up to `distance`. */
function* shiftsOf(count: number, distance: number): Generator<number[]> {
  if (count === 0) {
    if (distance === 0) yield [];
    return;
  }
  for (let shift = -distance; shift <= distance; shift++)
    for (const rest of shiftsOf(count - 1, distance - Math.abs(shift))) yield [shift, ...rest];
}

/** The case with its preemptions moved, nearest first. An edit above them all moves them alike, so that comes early. */
function* nearby(ops: readonly Op[]): Generator<readonly Op[]> {
  const paused = ops.flatMap(({ pause }, index) => (pause ? { index, point: pause.point } : []));
  for (let distance = 1; paused.length > 0; distance++) {
    const alike = paused.length > 1 ? [-distance, distance].map((shift) => paused.map(() => shift)) : [];
    for (const group of [alike, shiftsOf(paused.length, distance)]) {
      for (const shifts of group) {
        if (paused.some(({ point }, i) => point + shifts[i] < 1)) continue;
        const moved = [...ops];
        for (const [i, { index, point }] of paused.entries())
          moved[index] = scheduled(ops[index], threadOf(ops[index]), { point: point + shifts[i] });
        yield moved;
      }
    }
  }
}

/**
 * A saved case that passes may do so only because an edit has shifted its preemptions, even within one line. This looks
 * for the failure at the points around them.
 */
export async function failureNear(
  engine: Engine,
  { heap, ops: saved }: Case,
  mustStop: () => boolean,
): Promise<FailingCase | undefined> {
  let trials = engine.info.preempts ? MOST_TRIALS : 0;
  for (const moved of nearby(saved)) {
    if (trials-- === 0 || mustStop()) break;
    const { violation, ops = [] } = await engine.run({ heap, ops: moved });
    if (violation) return { case: { heap, ops }, violation };
  }
  return undefined;
}
