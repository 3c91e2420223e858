import type { CaseFile } from '../corpus/case-format.js';
import type { TargetInfo } from '../engine/engine.js';
import { plural } from '../model/describe.js';
import type { Tally } from '../model/outcome.js';
import type { Overrides } from '../targets/overrides.js';

/** How the target was understood, and which of the user's settings do nothing for it. */
export function notesOnLoading(
  { build, declarations, guaranteesFit, notes = [] }: TargetInfo,
  overrides: Overrides,
): string[] {
  const all = [...notes];
  if ((overrides.cflags || overrides.sanitize) && build?.compiled !== 'native')
    all.push('--cflags and --sanitize have no effect here: they are for C, C++ and Rust sources.');
  if (declarations.maxBlocks !== undefined && !guaranteesFit)
    all.push(
      'maxBlocks has no effect here: it limits guaranteedFit. Declare that too, to have refusals checked.',
    );
  return all;
}

/** A case whose threads are not there passes for that reason alone. */
export function notesOnThreadsNeeded(cases: readonly CaseFile[], { declarations }: TargetInfo): string[] {
  const needs = cases.map(({ ops }) => ops.reduce((most, { thread = 0 }) => Math.max(most, thread + 1), 1));
  const unmet = needs.filter((threads) => threads > declarations.threads);
  if (unmet.length === 0) return [];
  return [
    `${plural(unmet.length, 'saved case')} ran without some threads. Pass --threads ${Math.max(...unmet)}.`,
  ];
}

export function notesOnSchedule({ misfits }: Tally): string[] {
  if (misfits === 0) return [];
  return [
    `The schedule no longer fits the code: ${plural(misfits, 'preemption')} did not come at the saved place, so a pass proves little. With this case in its corpus, "allocfuzz run" searches near the schedule.`,
  ];
}
