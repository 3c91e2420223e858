import { InputError } from '../../input-error.js';
import { OPERATIONS, PLAIN_KINDS } from '../../model/operations.js';
import type { ExportInput, Library, TargetCode } from '../../report/export/export-input.js';
import { build } from '../../targets/native/build.js';
import { linksCpp } from '../../targets/native/build-c.js';
import { prepareLibrary } from '../../targets/native/elf.js';
import { findEntries } from '../../targets/native/entries.js';
import { labHeapOf } from '../../targets/native/lab.js';
import { isObject, kindOf, readSource } from '../../targets/sources.js';

const LINKS_CACHED =
  "The reproducer links with the library in allocfuzz's cache, which holds the glue. Export it again after changing the allocator.";

/** The imports of C++ code that throws, by itself or through the standard library. */
const THROWING = /^(__cxa_throw$|_ZSt\d+__throw_|_Zn[wa])/;

const USUAL_FUNCTIONS = [
  'init',
  'malloc',
  'free',
  'realloc',
  'calloc',
  'aligned_alloc',
  ...PLAIN_KINDS.map((kind) => OPERATIONS[kind].signature.symbol),
];
/** Linked only when they are known to exist, or the violation is theirs. */
const INSPECTIONS = [
  ['usable_size', 'usableSize', 'usable-size'],
  ['check', 'check', 'self-check'],
  ['stats', 'stats', 'stats'],
  ['walk', 'walk', 'walk'],
];

/** Reads the target's symbols, without running it. Failing that, assumes those of allocfuzz.h. */
export async function libraryOf(input: ExportInput): Promise<{ library: Library; notes: string[] }> {
  const { code, name } = input.target;
  const assumed = (prefix: string, reason: string): { library: Library; notes: string[] } => ({
    library: assumedLibrary(input, prefix),
    notes: [
      `${reason} The reproducer calls ${prefix}malloc, ${prefix}free and so on: link it with code that has them.`,
    ],
  });
  if (code?.type !== 'native') {
    return assumed('af_', code ? `C cannot call ${name}; --as ts can.` : 'The target is not known.');
  }
  try {
    return await builtLibrary(code);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return assumed(code.prefix ?? 'af_', `The symbols of ${name} cannot be read.`);
  }
}

async function builtLibrary(
  target: TargetCode & { type: 'native' },
): Promise<{ library: Library; notes: string[] }> {
  const { library, files, code, recipe, glue, prefix } = await build({
    ...target.recipe,
    prefix: target.prefix,
  });
  const { exports, imports } = prepareLibrary(readSource(library), library);
  const entries = findEntries(exports, code, prefix);
  const labHeap = entries.takesHeap ? 'none' : labHeapOf(imports, code);
  const mayThrow = labHeap === 'none' && imports.some((symbol) => THROWING.test(symbol));
  const usesCpp = linksCpp(recipe.sources.filter(isObject));
  // No plain command builds Rust together with generated glue.
  const kind = kindOf(recipe.sources[0]);
  const isCached = kind === 'crate' || (kind === 'rust' && !code.includes(`${entries.prefix}malloc`));
  const linked = isCached ? { ...recipe, sources: [library] } : recipe;
  return {
    library: { ...entries, imports, exports, files, code, labHeap, mayThrow, usesCpp, recipe: linked, glue },
    notes: isCached ? [LINKS_CACHED] : [],
  };
}

function assumedLibrary({ target, violation }: ExportInput, prefix: string): Library {
  if (!/^\w*$/.test(prefix))
    throw new InputError(`No C symbol starts with ${JSON.stringify(prefix)}. Correct the prefix.`);
  const inspections = INSPECTIONS.filter(
    ([, method, kind]) => target.methods?.includes(method) || violation?.kind === kind,
  );
  const names = [...USUAL_FUNCTIONS, ...inspections.map(([name]) => name)];
  const entries = findEntries(new Set(names.map((name) => prefix + name)), '', prefix);
  return { ...entries, files: [], code: '', mayThrow: false, labHeap: prefix === 'mm_' ? 'int' : 'none' };
}
