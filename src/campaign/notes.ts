import type { TargetInfo } from '../engine/engine.js';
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
