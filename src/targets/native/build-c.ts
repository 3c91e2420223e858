import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../../input-error.js';
import { packagePath } from '../../package-path.js';
import { includeFolders } from '../include-folders.js';
import { isC, isFolder, isHeader, isObject } from '../sources.js';
import { type Built, cachedLibrary, isCachedGlue, readDependencies } from './cache.js';
import { needsCppRuntime } from './objects.js';
import type { Recipe } from './recipe.js';
import { complaint, findCompiler, isClang, runTool, type Tool, tryTool } from './tools.js';

/** Else the compiler may, for one, turn a calloc written as malloc and memset into a call to itself. */
export const NO_BUILTIN_MALLOC = [
  'malloc',
  'calloc',
  'realloc',
  'free',
  'aligned_alloc',
  'posix_memalign',
  'memalign',
].map((name) => `-fno-builtin-${name}`);

const COMMON_FLAGS = [
  ...['-fPIC', '-g', '-gdwarf-4', '-w', '-U_FORTIFY_SOURCE', '-fno-strict-aliasing'],
  // Every caller keeps its frame, so that a fault inside libc can be traced to the user's line.
  ...['-fno-optimize-sibling-calls', '-fasynchronous-unwind-tables'],
  ...NO_BUILTIN_MALLOC,
];

/** What older compilers let pass, and many a tutorial relies on. */
export const LENIENT_C_FLAGS = [
  '-fcommon',
  ...['implicit-function-declaration', 'int-conversion', 'incompatible-pointer-types'].map(
    (warning) => `-Wno-error=${warning}`,
  ),
];

/** Common symbols get no red zones. */
const SANITIZER_FLAGS = [
  '-fno-common',
  '-fsanitize=address,undefined',
  '-fno-sanitize=vptr',
  '-fsanitize-recover=address',
];

/** ThreadSanitizer's callbacks, which the runtime answers. Unless told, clang leaves out the read in `n++`. */
function preemptionFlags(compiler: Tool): string[] {
  const own = isClang(compiler)
    ? ['-mllvm', '-tsan-instrument-read-before-write', '-mllvm', '-tsan-instrument-func-entry-exit=0']
    : ['--param=tsan-instrument-func-entry-exit=0', '-U__SANITIZE_THREAD__'];
  return ['-fsanitize=thread', ...own];
}

/** So that a static array's address has the same low 16 bits in every process. */
const ALIGNED_LOADING = '-Wl,-z,max-page-size=65536';

const DO_NOT_LINK = 'The files do not link. Name each file once, and pass libraries with --cflags.';
const NOT_RELOCATABLE =
  'An object or archive was built for a fixed address, and cannot be loaded. Build it again with -fPIC, or name its sources.';

export function linksCpp(sources: readonly string[]): boolean {
  return sources.some((source) => (isObject(source) ? needsCppRuntime(source) : !isC(source)));
}

/** The objects and archives among the sources, as arguments for the linker, in which their order does not matter. */
export function objectArguments(sources: readonly string[]): string[] {
  const objects = sources.filter(isObject);
  return objects.length > 1 ? ['-Wl,--start-group', ...objects, '-Wl,--end-group'] : objects;
}

function flagsFor(source: string, compiler: Tool, recipe: Recipe): string[] {
  const everyBlock = recipe.instrument === 'lines' && isClang(compiler) ? ',no-prune' : '';
  return [
    ...(recipe.instrument === 'lines' ? ['-O0'] : ['-O1', '-fno-plt']),
    ...COMMON_FLAGS,
    ...(isC(source) ? LENIENT_C_FLAGS : ['-std=gnu++20']),
    ...(recipe.sanitize ? SANITIZER_FLAGS : []),
    ...(recipe.preemptible ? preemptionFlags(compiler) : []),
    ...(recipe.instrument === 'none' ? [] : [`-fsanitize-coverage=trace-pc,trace-cmp${everyBlock}`]),
    // One list of flags serves both languages.
    ...recipe.flags.filter((flag) => !flag.startsWith('-std=') || flag.includes('++') !== isC(source)),
    // After the user's, which may hide the very functions that are to be called.
    '-fvisibility=default',
    ...[...new Set(recipe.sources.map(dirname))].flatMap((folder) => ['-idirafter', folder]),
    ...['-idirafter', packagePath('include'), '-idirafter', packagePath('src/targets/native/lab')],
  ];
}

/** A header that appears here may hide one that an earlier build found elsewhere. */
function nearbyHeaders({ sources, flags, directory }: Recipe): string[] {
  const folders = [...sources.map(dirname), ...includeFolders(flags, directory)];
  return [...new Set(folders)].filter(isFolder).flatMap((folder) => readdirSync(folder).filter(isHeader));
}

/** What decides a build besides its commands and the files that it read. */
export function surroundingsOf(recipe: Recipe): unknown {
  const { CPATH, C_INCLUDE_PATH, CPLUS_INCLUDE_PATH, LIBRARY_PATH } = process.env;
  return [recipe.directory, nearbyHeaders(recipe), CPATH, C_INCLUDE_PATH, CPLUS_INCLUDE_PATH, LIBRARY_PATH];
}

export function compilationOf(
  source: string,
  recipe: Recipe,
): { source: string; compiler: Tool; flags: string[] } {
  const compiler = findCompiler(isC(source) ? 'c' : 'cpp');
  return { source, compiler, flags: flagsFor(source, compiler, recipe) };
}

/** Compiles C and C++ files into one library. What it leaves undefined is bound when it is loaded. */
export function buildC(recipe: Recipe): Promise<Built> {
  const { sources, directory } = recipe;
  if (recipe.flags.includes('-m32')) {
    throw new InputError('Native targets are 64-bit. Put --bits 32 in place of -m32.');
  }
  const units = sources.filter((source) => !isObject(source)).map((source) => compilationOf(source, recipe));
  const prebuilt = objectArguments(sources);
  const linker = findCompiler(linksCpp(sources) ? 'cpp' : 'c');
  // The runtime stands in for the sanitizers' libraries, or has them loaded already.
  const linkFlags = [
    ...recipe.flags.filter((flag) => !flag.startsWith('-fsanitize')),
    '-lm',
    '-Wl,-Bsymbolic',
    ALIGNED_LOADING,
  ];
  const linkedFiles = recipe.flags.filter((flag) => /^[^-].*\.(a|o|c|cc|cpp)$/.test(flag));

  return cachedLibrary([units, prebuilt, linker, linkFlags, surroundingsOf(recipe)], async (output) => {
    const objects = units.map((_, i) => join(dirname(output), `${i}.o`));
    const compilations = units.map(async ({ source, compiler, flags }, i) => {
      const args = [...flags, '-c', source, '-o', objects[i], '-MD', '-MT', 'unit', '-MF', `${objects[i]}.d`];
      const failure = isCachedGlue(source)
        ? 'The allocator does not compile with its glue. Pass what it needs (-I, -D, -std) with --cflags, or get the glue to edit with `allocfuzz init --from`.'
        : `${basename(source)} does not compile. Mend it, or pass what it needs (-I, -D, -std) with --cflags.`;
      await runTool(compiler, args, failure, directory);
      return readDependencies(`${objects[i]}.d`, directory);
    });
    // All must end before the folder that they write to goes away.
    await Promise.allSettled(compilations);
    const headers = await Promise.all(compilations);
    const args = ['-shared', ...objects, ...prebuilt, '-o', output, ...linkFlags];
    const { ok, stderr } = await tryTool(linker, args, directory);
    if (!ok) throw complaint(/recompile with -fPIC/.test(stderr) ? NOT_RELOCATABLE : DO_NOT_LINK, stderr);
    return [...sources, ...headers.flat(), ...linkedFiles.map((file) => resolve(directory, file))];
  });
}

export function buildRuntime(): Promise<Built> {
  const compiler = findCompiler('c');
  const folder = packagePath('src/targets/native/runtime');
  const args = ['-O1', '-w', '-shared', '-fPIC', '-fvisibility=hidden', '-U_FORTIFY_SOURCE', 'runtime.c'];
  return cachedLibrary([compiler.identity, folder, args], async (output) => {
    const failure = "allocfuzz's own runtime does not compile. It needs gcc or clang, and glibc's headers.";
    await runTool(compiler, [...args, '-o', output, '-pthread', '-ldl'], failure, folder);
    return readdirSync(folder).map((name) => join(folder, name));
  });
}
