import { basename, dirname, extname, join } from 'node:path';
import { packagePath } from '../../package-path.js';
import { LENIENT_C_FLAGS, objectArguments } from '../../targets/native/build-c.js';
import type { Recipe } from '../../targets/native/recipe.js';
import { glueTextIn, withPaths } from '../../targets/recognise/glue.js';
import { isObject } from '../../targets/sources.js';
import type { ExportInput, Library } from './export-input.js';
import { pathFrom, shellCommand } from './text.js';

/** As when the fault was found. The compiler may not assume that malloc is the C library's. */
const C_FLAGS = ['-g', '-O1', '-fno-builtin', '-fno-strict-aliasing'];
const SANITIZER_FLAGS = ['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all'];
const RUST_FLAGS = ['-g', '-Cpanic=abort', '--crate-type=cdylib', '--crate-name=allocator'];
/** The headers that stand in when the user has none of that name. */
const OUR_HEADERS = {
  'allocfuzz.h': 'include',
  'allocfuzz.hpp': 'include',
  'mm.h': 'src/targets/native/lab',
  'memlib.h': 'src/targets/native/lab',
};

/** Glue lies in the reproducer's own file, which is compiled once more with this macro. */
const GLUE_MACRO = 'ALLOCFUZZ_GLUE';

export function withGlue(parts: string[], { file }: ExportInput, { glue }: Library): string[] {
  if (!glue) return parts;
  const text = glueTextIn(dirname(file), glue).trim();
  return [
    `#ifdef ${GLUE_MACRO} // The glue that the fault was found with.`,
    text,
    '#else',
    ...parts,
    '#endif',
  ];
}

interface Setting {
  readonly library: Library;
  /** The reproducer's source and its program, as the commands name them. */
  readonly file: string;
  readonly program: string;
  readonly path: (to: string) => string;
  /** For every run of a C or C++ compiler. */
  readonly common: readonly string[];
}

interface Steps {
  readonly steps: string[][];
  readonly linked: string[];
  /** The allocator's flags, such as -std or -D, must not reach the reproducer's own code. */
  readonly isApart?: boolean;
}

/** The shell commands that build and run a C reproducer, starting in its folder. */
export function buildCommands(
  { target: { code, declarations }, file }: ExportInput,
  library: Library,
): string[] {
  const named = code?.type === 'native' ? code.recipe : undefined;
  // The user's flags may hold paths, which start from the recipe's folder.
  const folder = named && named.flags.length > 0 ? named.directory : dirname(file);
  const path = (to: string): string => pathFrom(folder, to);
  const program = path(join(dirname(file), basename(file, extname(file)) + (extname(file) ? '' : '.out')));
  const common = [
    ...C_FLAGS,
    ...(named && declarations.sizeBits === 32 ? ['-m32'] : []),
    ...(declarations.threads > 1 ? ['-pthread'] : []),
  ];
  const { steps, linked, isApart }: Steps = named
    ? stepsFor(library.recipe ?? named, { library, file: path(file), program, path, common })
    : { steps: [], linked: ['allocator.c'] };
  const source = extname(file) === '.c' ? [path(file)] : ['-xc', path(file), '-xnone'];
  const object = `${program}.o`;
  const compile = library.mayThrow ? ['c++', ...common, '-xc++'] : ['cc', ...common, '-xc'];
  const hasObject = library.mayThrow || isApart;
  const commands = [
    ...(folder === dirname(file) ? [] : [['cd', pathFrom(dirname(file), folder)]]),
    ...steps,
    ...(hasObject ? [[...compile, '-c', path(file), '-o', object]] : []),
    ['cc', ...common, ...(hasObject ? [object] : source), ...linked, '-o', program],
    [program],
  ];
  return commands.map(shellCommand);
}

function stepsFor(recipe: Recipe, setting: Setting): Steps {
  const { library, program, path } = setting;
  const [first] = recipe.sources;
  if (/\.so(\.\d+)*$/.test(first)) {
    return {
      steps: [],
      linked: [
        '-Wl,--no-as-needed',
        path(first),
        '-Xlinker',
        `-rpath=${dirname(path(first))}`,
        ...(library.mayThrow ? ['-lstdc++'] : []),
      ],
    };
  }
  if (extname(first) === '.rs') {
    const edition = recipe.flags.some((flag) => flag.startsWith('--edition')) ? [] : ['--edition=2021'];
    const built = `${program}.so`;
    return {
      steps: [['rustc', ...RUST_FLAGS, ...edition, ...recipe.flags, path(first), '-o', built]],
      linked: [built],
    };
  }
  return stepsForC(recipe, setting);
}

function stepsForC(recipe: Recipe, { library, file, program, path, common }: Setting): Steps {
  const flags = compilerFlags(recipe, library, path);
  const isC = (source: string): boolean => extname(source) === '.c';
  const flagsFor = (inC: boolean): string[] => [
    ...(inC ? LENIENT_C_FLAGS : ['-std=gnu++20']),
    ...flags.filter((flag) => !flag.startsWith('-std=') || flag.includes('++') !== inC),
  ];
  const units = recipe.sources.filter((source) => !isObject(source));
  const glue = library.glue && units.at(-1);
  const isApart =
    glue !== undefined ||
    flags.some((flag) => /^-(std=|include|imacros|[DU](?!DRIVER|ALLOCFUZZ_))/.test(flag));
  const apart = units.filter((source) => isApart || !isC(source));
  const objectOf = (source: string): string => `${program}-${apart.indexOf(source) + 1}.o`;
  const input = (source: string): string[] =>
    source === glue ? [`-D${GLUE_MACRO}`, isC(source) ? '-xc' : '-xc++', '-c', file] : ['-c', path(source)];
  const usesCpp = !units.every(isC) || library.usesCpp;
  return {
    isApart,
    steps: apart.map((source) => [
      isC(source) ? 'cc' : 'c++',
      ...common,
      ...flagsFor(isC(source)),
      ...input(source),
      '-o',
      objectOf(source),
    ]),
    linked: [
      ...units.map((source) => (apart.includes(source) ? objectOf(source) : path(source))),
      ...objectArguments(recipe.sources.filter(isObject).map(path)),
      ...(apart.length === units.length
        ? flags.filter((flag, at) => !isForCompiling(flag, flags[at - 1]))
        : flagsFor(true)),
      // Of two functions called main, the linker then takes the first, which is the reproducer's.
      ...(/\bmain\s*\(/.test(library.code) || recipe.sources.some(isObject) ? ['-Wl,-z,muldefs'] : []),
      ...(usesCpp || library.mayThrow ? ['-lstdc++', '-lm'] : ['-lm']),
    ],
  };
}

function isForCompiling(flag: string, before = ''): boolean {
  return (
    /^-(std=|[DUI]|i[a-z]+)/.test(flag) || /^-([DUI]|include|imacros|iquote|isystem|idirafter)$/.test(before)
  );
}

function compilerFlags(
  recipe: Recipe,
  { files, code, glue }: Library,
  path: (to: string) => string,
): string[] {
  const text = code + (glue?.text ?? '');
  const missing = Object.entries(OUR_HEADERS).filter(
    ([header]) => text.includes(header) && !files.some((file) => basename(file) === header),
  );
  const sourceFolders = new Set((glue ? recipe.sources.slice(0, -1) : recipe.sources).map(dirname));
  const folders = new Set([
    ...(sourceFolders.size > (glue ? 0 : 1) || files.some((file) => code.includes(`<${basename(file)}>`))
      ? [...sourceFolders].map(path)
      : []),
    ...missing.map(([, folder]) => path(packagePath(folder))),
  ]);
  const usesOurMmHeader = missing.some(([header]) => header === 'mm.h');
  return [
    ...(recipe.sanitize ? SANITIZER_FLAGS : []),
    ...withPaths(recipe.flags, path).filter((flag) => usesOurMmHeader || !flag.startsWith('-DALLOCFUZZ_')),
    ...[...folders].flatMap((folder) => ['-idirafter', folder]),
  ];
}
