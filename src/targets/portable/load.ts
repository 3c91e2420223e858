import { InputError } from '../../input-error.js';
import type { Subject } from '../../model/subject.js';
import type { ResolvedNative } from '../compiled.js';
import type { Toolchain } from '../recognise/recognised.js';
import type { LoadOptions } from '../spec.js';
import { Clang } from './build/clang.js';
import { findClang, installCommand } from './build/clang-package.js';
import { asksFor32Bits, obstacleToNative } from './choice.js';

/** Whether C and C++ are to be built as 32-bit WebAssembly. */
export function isPortable(
  target: Pick<ResolvedNative, 'bits' | 'sources'> & { flags?: readonly string[] },
): boolean {
  return asksFor32Bits(target) || (target.bits !== 64 && obstacleToNative(target.sources) !== undefined);
}

function requireClang(obstacle?: string): Clang {
  const installed = findClang();
  if (installed) return new Clang(installed);
  const why = obstacle
    ? `Since ${obstacle}, C and C++ are built as 32-bit WebAssembly. That`
    : 'A 32-bit build';
  throw new InputError(`${why} needs the package @yowasp/clang (101 MB). Run: ${installCommand()}`);
}

export async function portableToolchain(): Promise<Toolchain> {
  const { toolchainOf } = await import('./build/compile.js');
  return toolchainOf(requireClang());
}

/** Recognises C or C++, builds it as WebAssembly, and loads that. */
export async function loadPortable(target: ResolvedNative, spec: LoadOptions): Promise<Subject> {
  const obstacle = asksFor32Bits(target) ? undefined : obstacleToNative(target.sources);
  const because = obstacle ? `, because ${obstacle}` : '';
  const option = target.sanitize ? '--sanitize' : spec.coverage && '--coverage';
  if (option)
    throw new InputError(
      `${option} needs a native build, and this one is 32-bit WebAssembly${because}. Leave it out.`,
    );
  const clang = requireClang(obstacle);
  // Every native target comes through this file, and has no use for these.
  const { buildPortable } = await import('./build/build.js');
  const { subjectOf } = await import('./subject.js');
  const alignment = spec.overrides.align ?? target.alignment;
  const built = await buildPortable(clang, { ...target, alignment }).finally(() => clang.stop());
  const subject = await subjectOf(built, target, spec);
  return { ...subject, notes: [...(subject.notes ?? []), `Built as 32-bit WebAssembly${because}.`] };
}
