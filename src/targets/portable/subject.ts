import { InputError } from '../../input-error.js';
import type { Subject } from '../../model/subject.js';
import type { ResolvedNative } from '../compiled.js';
import { mineConstants } from '../constants/mine.js';
import { descriptionOf } from '../native/description.js';
import { withImplied } from '../overrides.js';
import { resolveDeclarations } from '../resolve-declarations.js';
import type { LoadOptions } from '../spec.js';
import { compileProgram } from '../wasm/program.js';
import type { PortableBuild } from './build/build.js';
import { Opener } from './opener.js';
import { surveyHeap } from './survey.js';
import type { Image } from './system/system.js';

/** Any more, and the address space has no room left for the heaps. */
const MOST_STATIC_BYTES = 1.5 * 2 ** 30;

export async function subjectOf(
  built: PortableBuild,
  target: ResolvedNative,
  spec: LoadOptions,
): Promise<Subject> {
  const { entries, arrays } = built;
  const overrides = withImplied(built.implied, target, spec.overrides);
  const declared = resolveDeclarations(target, overrides, 32);
  const program = await compileProgram(target.sources[0], built);
  if (program.initialBytes > MOST_STATIC_BYTES)
    throw new InputError(
      'The globals of a 32-bit build must fit in 1.5 GiB. Make the largest array smaller.',
    );
  const imported = program.binary.imports.map(({ name }) => name);
  const usesLab = imported.includes('moveLabBreak');
  const image: Image = { end: program.initialBytes, arrays, usesLab };
  const opener = new Opener(program, image, entries, declared.alignment);
  const source = surveyHeap(opener, image, entries.takesHeap, declared);
  const { ignoresBase } = opener;
  const coverage =
    spec.feedback && imported.includes('__sanitizer_cov_trace_pc_guard') ? opener.coverage : undefined;
  return {
    ...descriptionOf(target, overrides, { entries, built, source, usesLab, ignoresBase, bits: 32 }),
    heapTakers: built.heapTakers,
    open: opener.open,
    watchByte: opener.watchByte,
    constants: mineConstants(built.code),
    feedback: coverage,
    steps: coverage?.steps,
  };
}
