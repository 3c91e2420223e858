import { basename, dirname, resolve, sep } from 'node:path';
import { InputError } from '../../../input-error.js';
import { packagePath } from '../../../package-path.js';
import type { ResolvedNative } from '../../compiled.js';
import { cachedGlue, isCachedGlue } from '../../native/cache.js';
import { type Entries, findEntries, heapTakersIn } from '../../native/entries.js';
import { adaptToLab } from '../../native/lab.js';
import { codeOf } from '../../native/prototypes.js';
import { complaint } from '../../native/tools.js';
import { recognise } from '../../recognise/recognise.js';
import type { Glue, Understanding } from '../../recognise/recognised.js';
import { isC, isObject } from '../../sources.js';
import type { Clang } from './clang.js';
import { compile, toolchainOf, type Unit } from './compile.js';
import { RESULT_EXPORT, VISITOR_EXPORT } from './exports.js';
import { isFileArgument, RUNTIME_FOLDER } from './flags.js';
import { type Linked, link } from './link.js';

export interface PortableBuild extends Linked, Understanding {
  readonly glue?: Glue;
  readonly entries: Entries;
  readonly heapTakers: readonly string[];
  /** The text of the user's sources and headers. */
  readonly code: string;
}

/** Whatever the run is for, so that a replay runs the very module that the search did, and needs no second build. */
const FEEDBACK = '-fsanitize-coverage=trace-pc-guard,trace-cmp';

function isUsersFile(file: string): boolean {
  const ours = ['include', 'src/targets'].map((folder) => packagePath(folder) + sep);
  return !isCachedGlue(file) && !ours.some((folder) => file.startsWith(folder));
}

function requireSources(files: readonly string[]): void {
  const built = files.find(isObject);
  if (built)
    throw new InputError(
      `A 32-bit build needs sources, and ${basename(built)} is built already. Name its sources instead.`,
    );
}

/** Recognises C and C++ files, and builds them into one module with the runtime. */
export async function buildPortable(clang: Clang, target: ResolvedNative): Promise<PortableBuild> {
  const { directory } = target;
  requireSources(target.sources);
  const { glue, implied, notes, prefix, ...found } = await recognise(target, toolchainOf(clang));
  const amongFlags = found.flags.filter(isFileArgument).map((file) => resolve(directory, file));
  const named = [...found.sources, ...amongFlags];
  requireSources(named);
  const { sources, flags } = adaptToLab(
    {
      sources: [...named, ...(glue ? [cachedGlue(glue)] : [])],
      flags: found.flags,
      directory,
      sanitize: false,
      instrument: 'none',
    },
    codeOf(named),
  );
  const folders = [...new Set(sources.map(dirname))].flatMap((folder) => ['-idirafter', folder]);

  const units: Unit[] = [];
  for (const source of sources) {
    // In C++, clang turns a callback that lands in a handler or a destructor's cleanup into a trap.
    const ours = isC(source) ? ['-g', FEEDBACK] : ['-g'];
    const unit = await compile(clang, source, [...ours, ...flags, ...folders], directory);
    const what = isCachedGlue(source) ? 'The allocator with its glue' : basename(source);
    const failure = `${what} does not compile as 32-bit WebAssembly. Mend it, or pass what it needs (-I, -D, -std) with --cflags.`;
    if (!unit.ok) throw complaint(failure, unit.output);
    units.push(unit);
  }
  const files = [...new Set(units.flatMap((unit) => unit.files))].filter(isUsersFile);
  const code = codeOf(files);
  const symbols = new Set(units.flatMap((unit) => unit.symbols));
  const entries = findEntries(symbols, code, prefix);
  const exported = [
    RESULT_EXPORT,
    VISITOR_EXPORT,
    ...Object.values(entries.functions).map(({ symbol }) => symbol),
  ];
  const linked = await link(clang, [...units, ...(await runtimeFor(clang, sources))], exported, files);
  const heapTakers = entries.takesHeap ? [] : heapTakersIn(symbols, code);
  return { ...linked, glue, entries, heapTakers, code, implied, notes };
}

async function runtimeFor(clang: Clang, sources: readonly string[]): Promise<Unit[]> {
  const names = ['libc.c', ...(sources.every(isC) ? [] : ['new.cpp', 'exceptions.cpp'])];
  const units = await Promise.all(
    names.map((name) => compile(clang, resolve(RUNTIME_FOLDER, name), ['-fno-builtin'], RUNTIME_FOLDER)),
  );
  const failed = units.find(({ ok }) => !ok);
  if (failed)
    throw complaint(
      `allocfuzz's own runtime does not compile with @yowasp/clang ${clang.installed.version}.`,
      failed.output,
    );
  return units;
}
