import { InputError } from '../../input-error.js';
import type { Subject } from '../../model/subject.js';
import type { WasmTarget } from '../compiled.js';
import { resolveDeclarations } from '../resolve-declarations.js';
import { slipsInSymbols } from '../slips.js';
import type { LoadOptions } from '../spec.js';
import { type EntryPoints, findEntryPoints } from './entry-points.js';
import { opener } from './opener.js';
import { compileProgram, type Program } from './program.js';

/** A memory that can get no larger than this is one that a case can fill. */
const FILLABLE_BYTES = 2 ** 26;

/** `target.file` is an absolute path. */
export async function loadWasm(
  target: Omit<WasmTarget, 'file'> & { name: string; file: string },
  { overrides }: LoadOptions,
): Promise<Subject> {
  const alias = target.trapsWhenFull === undefined ? undefined : target.trapsWhenFull ? 'aborts' : 'refuses';
  const declared = resolveDeclarations({ ...target, whenFull: target.whenFull ?? alias }, overrides, 32);
  const { program, entryPoints } = await inspect(target.file, overrides.prefix ?? target.prefix);
  const { grows, maximumBytes } = program;
  const ownSource = grows && maximumBytes > FILLABLE_BYTES ? 'growing' : 'bounded';
  // No heap is larger than the module's whole memory could ever be.
  const largestHeap = Math.floor(maximumBytes / declared.granularity) * declared.granularity;
  const declarations = {
    ...declared,
    maxHeap: Math.max(declared.minHeap, Math.min(declared.maxHeap, largestHeap)),
  };
  return {
    name: target.name,
    prefix: entryPoints.prefix,
    notes: slipsInSymbols(program.binary.exports.keys(), Object.values(entryPoints).map(String)),
    declarations,
    heapSource: entryPoints.takesHeap ? 'given' : ownSource,
    constants: program.constants,
    ...opener(program, entryPoints, declarations),
  };
}

export async function inspect(
  file: string,
  prefix: string | undefined,
): Promise<{ program: Program; entryPoints: EntryPoints }> {
  try {
    const program = await compileProgram(file);
    return { program, entryPoints: findEntryPoints(program.binary, prefix) };
  } catch (error) {
    // The parts below say what is wrong with "it"; only here is the file's name known to all of them.
    throw error instanceof InputError ? new InputError(`Cannot use ${file}: ${error.message}`) : error;
  }
}
