import { type Engine, Interrupted } from '../engine/engine.js';
import { clampSize, roundUp } from '../model/limits.js';
import { makeOp, SYSTEM_CHOICES, type SystemChoice } from '../model/operation.js';
import { countPauses } from '../model/threads/threads.js';
import { Experiments, pointersIn } from './defaults/experiments.js';
import { unmetDefault } from './defaults/unmet-defaults.js';
import type { Finding } from './diagnose.js';

/** Each experiment runs the case again, which is too slow for a trace of a real program. */
const LONGEST_EXAMINED = 20_000;

/** Whether the pointers stay where they are when the heap moves. */
async function ignoresBase(experiments: Experiments): Promise<boolean> {
  const { heap, info, violation } = experiments;
  if (info.heapSource !== 'given' || violation.kind !== 'out-of-bounds') return false;
  const ops = [0, 1].map((id) => makeOp('malloc', id, clampSize(8, info.declarations)));
  const moved = { ...heap, base: roundUp(heap.base + heap.size, info.declarations.granularity) };
  const [here, there] = [await experiments.observe(ops), await experiments.observe(ops, moved)];
  const [first] = pointersIn(here.steps);
  return first !== undefined && first === pointersIn(there.steps)[0];
}

async function neededChoices(experiments: Experiments): Promise<SystemChoice[]> {
  const needed: SystemChoice[] = [];
  for (const choice of SYSTEM_CHOICES) {
    const { [choice]: value, ...heap } = experiments.heap;
    if (value && (await experiments.isCured({}, { heap }))) needed.push(choice);
  }
  return needed;
}

/**
 * Adds what experiments show of a finding's cause. `declared` is what the user chose, where the engine also has
 * flags that a run has assumed.
 */
export async function withCause(
  engine: Engine,
  finding: Finding,
  declared = engine.info.declarations.chosen,
): Promise<Finding> {
  const { flaky, violation, outcome, case: given } = finding;
  // Only the calls up to the violation have a part in it.
  const ops = violation.probe ? given.ops : (outcome.ops ?? given.ops);
  if (flaky || violation.kind === 'vacuous' || ops.length > LONGEST_EXAMINED) return finding;
  const experiments = new Experiments(engine, { violation, case: { heap: given.heap, ops } });
  try {
    if (await ignoresBase(experiments)) return { ...finding, ignoresBase: true };
    const needsSystem = await neededChoices(experiments);
    // A flag may hide a race, as a zeroed heap hides a header that is not yet written, but it excuses none.
    if (countPauses(ops) > 0) return { ...finding, needsSystem };
    return { ...finding, needsSystem, unless: await unmetDefault(experiments, declared) };
  } catch (error) {
    // What was found must outlive an interruption.
    if (error instanceof Interrupted) return finding;
    throw error;
  }
}
