import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { packagePath } from '../../../package-path.js';
import { NO_BUILTIN_MALLOC } from '../../native/build-c.js';
import { isC } from '../../sources.js';
import { innerPath } from './visible-files.js';

export const RUNTIME_FOLDER = packagePath('src/targets/portable/runtime');

const COMMON_FLAGS = [
  ...['-O1', '-w', '-fno-strict-aliasing', '-fno-optimize-sibling-calls'],
  // Else an access through NULL may become a trap, which would pass for a deliberate stop.
  '-fno-delete-null-pointer-checks',
  ...NO_BUILTIN_MALLOC,
  // WASI's headers refuse to declare what the runtime provides unless these are defined.
  ...['MMAN', 'SIGNAL', 'PROCESS_CLOCKS', 'GETPID'].map((part) => `-D_WASI_EMULATED_${part}`),
  // Pages are 4 KiB here, so this hides the header that defines PAGESIZE and PAGE_SIZE as 64 KiB.
  '-D__wasilibc___macro_PAGESIZE_h',
  '-D__unix__',
];

/** What older compilers let pass, and many a tutorial relies on. */
const C_FLAGS = [
  'implicit-function-declaration',
  'implicit-int',
  'int-conversion',
  'incompatible-pointer-types',
  'incompatible-function-pointer-types',
  'return-mismatch',
].map((warning) => `-Wno-${warning}`);

const CPP_FLAGS = [
  ...['-std=gnu++20', '-Wno-c++11-narrowing', '-Wno-register'],
  // Node 20 knows only the first encoding of WebAssembly's exceptions.
  ...['-fwasm-exceptions', '-mllvm', '-wasm-use-legacy-eh=true'],
];

/** Flags for a processor, a linker or a system's libraries. */
const NATIVE_ONLY =
  /^-(m|l|L|Wl,|Werror|pthread$|shared$|static|rdynamic$|f(PI[CE]|pi[ce]|common|lto|stack-protector))/;
const TAKES_PATH = /^(-I|-isystem|-iquote|-idirafter|-include|-imacros)(.*)/;

/** A source or an object that is named among the flags. */
export const isFileArgument = (flag: string, i: number, flags: readonly string[]): boolean =>
  /^[^-].*\.(a|o|c|cc|cpp|cxx)$/.test(flag) && !/^-(include|imacros|D)$/.test(flags[i - 1] ?? '');

export interface Invocation {
  readonly args: readonly string[];
  /** The folders that are searched for headers, and the headers that are included by a flag. */
  readonly folders: readonly string[];
  readonly forced: readonly string[];
}

/** The user's flags come after ours, so they win. Relative paths in them start from `directory`. */
export function invocationFor(source: string, flags: readonly string[], directory: string): Invocation {
  const args = [...COMMON_FLAGS, ...(isC(source) ? C_FLAGS : CPP_FLAGS)];
  const folders: string[] = [];
  const forced: string[] = [];
  const words = [
    ...flags.filter((flag, i) => !isFileArgument(flag, i, flags)),
    ...['-isystem', resolve(RUNTIME_FOLDER, 'include')],
    ...['include', 'src/targets/native/lab'].flatMap((folder) => ['-idirafter', packagePath(folder)]),
  ];
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    const [, option, joined] = TAKES_PATH.exec(word) ?? [];
    if (option) {
      const given = joined || (words[++i] ?? '');
      const path = resolve(directory, given);
      const isHeader = option === '-include' || option === '-imacros';
      const isOnIncludePath = isHeader && !existsSync(path);
      if (!isOnIncludePath) (isHeader ? forced : folders).push(path);
      args.push(option, isOnIncludePath ? given : innerPath(path));
    } else if (word.startsWith('-std=')) {
      // One list of flags serves both languages.
      if (word.includes('++') !== isC(source)) args.push(word);
    } else if (!NATIVE_ONLY.test(word)) {
      args.push(word);
    }
  }
  return { args, folders, forced };
}
