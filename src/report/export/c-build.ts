import { basename, dirname, extname, join } from 'node:path';
import { packagePath } from '../../package-path.js';
import { adaptToLab } from '../../targets/native/lab.js';
import type { Recipe } from '../../targets/native/recipe.js';
import type { ExportInput, Library } from './export-input.js';
import { pathFrom, shellCommand } from './text.js';

/** As when the fault was found. The compiler may not assume that malloc is the C library's. */
const C_FLAGS = ['-g', '-O1', '-fno-builtin', '-fno-strict-aliasing'];
const SANITIZER_FLAGS = ['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all'];
const RUST_FLAGS = ['-g', '-Cpanic=abort', '--crate-type=cdylib', '--crate-name=allocator'];
/** The headers that stand in when the user has none of that name. */
const OUR_HEADERS = {
  'allocfuzz.h': 'include',
  'mm.h': 'src/targets/native/lab',
  'memlib.h': 'src/targets/native/lab',
};

/** The shell commands that build and run a C reproducer, starting in its folder. */
export function buildCommands({ target: { code }, file }: ExportInput, library: Library): string[] {
  const recipe = code?.type === 'native' ? code.recipe : undefined;
  // Flags may hold paths, which start from the recipe's folder.
  const folder = recipe && recipe.flags.length > 0 ? recipe.directory : dirname(file);
  const path = (to: string): string => pathFrom(folder, to);
  const program = path(join(dirname(file), basename(file, extname(file)) + (extname(file) ? '' : '.out')));
  const { steps, linked } = recipe
    ? stepsFor(adaptToLab(recipe, library.code), library, program, path)
    : { steps: [], linked: ['allocator.c'] };
  const isC = extname(file) === '.c';
  const object = `${program}.o`;
  const own = library.mayThrow ? [object] : isC ? [path(file)] : ['-xc', path(file), '-xnone'];
  const commands = [
    ...(folder === dirname(file) ? [] : [['cd', pathFrom(dirname(file), folder)]]),
    ...steps,
    ...(library.mayThrow ? [['c++', ...C_FLAGS, '-xc++', '-c', path(file), '-o', object]] : []),
    ['cc', ...C_FLAGS, ...own, ...linked, '-o', program],
    [program],
  ];
  return commands.map(shellCommand);
}

function stepsFor(
  recipe: Recipe,
  library: Library,
  program: string,
  path: (to: string) => string,
): { steps: string[][]; linked: string[] } {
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
  const flags = compilerFlags(recipe, library, path);
  const cFiles = recipe.sources.filter((source) => extname(source) === '.c');
  const cppFiles = recipe.sources.filter((source) => extname(source) !== '.c');
  const objectOf = (index: number): string => `${program}-${index + 1}.o`;
  const compileCpp = ['c++', ...C_FLAGS, '-std=gnu++20', ...flags, '-c'];
  return {
    steps: cppFiles.map((source, index) => [...compileCpp, path(source), '-o', objectOf(index)]),
    linked: [
      ...cFiles.map(path),
      ...cppFiles.map((_, index) => objectOf(index)),
      ...flags.filter((flag) => !/^-std=\w+\+\+/.test(flag)),
      // Of two functions called main, the linker then takes the first, which is the reproducer's.
      ...(/\bmain\s*\(/.test(library.code) ? ['-Wl,-z,muldefs'] : []),
      ...(cppFiles.length > 0 || library.mayThrow ? ['-lstdc++', '-lm'] : ['-lm']),
    ],
  };
}

function compilerFlags(recipe: Recipe, { files, code }: Library, path: (to: string) => string): string[] {
  const missing = Object.entries(OUR_HEADERS).filter(
    ([header]) => code.includes(header) && !files.some((file) => basename(file) === header),
  );
  const sourceFolders = new Set(recipe.sources.map(dirname));
  const folders = new Set([
    ...(sourceFolders.size > 1 ? [...sourceFolders].map(path) : []),
    ...missing.map(([, folder]) => path(packagePath(folder))),
  ]);
  const usesOurMmHeader = missing.some(([header]) => header === 'mm.h');
  return [
    ...(recipe.sanitize ? SANITIZER_FLAGS : []),
    ...recipe.flags.filter((flag) => usesOurMmHeader || !flag.startsWith('-DALLOCFUZZ_')),
    ...[...folders].flatMap((folder) => ['-idirafter', folder]),
  ];
}
