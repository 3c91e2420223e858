import { InputError } from '../../input-error.js';
import type { Subject } from '../../model/subject.js';
import type { ResolvedNative } from '../compiled.js';
import type { Toolchain } from '../recognise/recognised.js';
import type { LoadOptions } from '../spec.js';

const UNSUPPORTED = '32-bit builds are not available yet. Leave out --bits.';

/** Whether C and C++ are to be built as 32-bit WebAssembly. */
export async function isPortable({ bits }: Pick<ResolvedNative, 'bits' | 'sources'>): Promise<boolean> {
  return bits === 32;
}

export async function portableToolchain(): Promise<Toolchain> {
  throw new InputError(UNSUPPORTED);
}

/** Recognises C or C++, builds it as WebAssembly, and loads that. */
export async function loadPortable(_target: ResolvedNative, _spec: LoadOptions): Promise<Subject> {
  throw new InputError(UNSUPPORTED);
}
