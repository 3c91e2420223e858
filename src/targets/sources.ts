import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { references } from '../allocators/index.js';
import type { Target } from '../contract.js';
import { InputError, messageOf } from '../input-error.js';

/** `c` is any file of a C or C++ build, and `folder` a folder of them. */
export type SourceKind = 'reference' | 'module' | 'wasm' | 'c' | 'folder' | 'rust' | 'crate' | 'library';

export const isUnit = (path: string): boolean => /\.(c|cc|cpp|cxx)$/.test(path);
export const isC = (path: string): boolean => path.endsWith('.c');
export const isHeader = (path: string): boolean => /\.h(h|pp|xx)?$/.test(path);
export const isObject = (path: string): boolean => /\.[ao]$/.test(path);

const KIND_BY_EXTENSION: readonly (readonly [RegExp, SourceKind])[] = [
  [/\.[cm]?[jt]s$/, 'module'],
  [/\.wasm$/, 'wasm'],
  [/(^|[\\/])Cargo\.toml$/, 'crate'],
  [/\.rs$/, 'rust'],
  [/\.so(\.\d+)*$/, 'library'],
];

export function referenceNamed(name: string): Target | undefined {
  return references.find(({ target }) => target.name === name)?.target;
}

export function referenceNames(): string[] {
  return references.map(({ target }) => String(target.name));
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

export function readSource(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read ${path} (${messageOf(error)}). Check the path.`);
  }
}

/** The Cargo.toml of a source whose kind is `crate`. */
export function manifestOf(crate: string): string {
  return isFolder(crate) ? join(crate, 'Cargo.toml') : crate;
}

export function kindOf(source: string): SourceKind | undefined {
  if (referenceNamed(source)) return 'reference';
  if (isFolder(source)) return existsSync(join(source, 'Cargo.toml')) ? 'crate' : 'folder';
  if (isUnit(source) || isHeader(source) || isObject(source)) return 'c';
  return KIND_BY_EXTENSION.find(([pattern]) => pattern.test(source))?.[1];
}

/** The name of a target that gives none. */
export function nameFromFile(source: string): string {
  if (basename(source) === 'Cargo.toml') return basename(dirname(resolve(source)));
  if (isFolder(source)) return basename(source) || 'target';
  const file = basename(source).replace(/(\.so)(\.\d+)+$/, '$1');
  return basename(file, extname(file));
}

/** A reference's name as it is; a path made absolute, once it is known to be a target. */
export function resolveSource(source: string, from = '.'): string {
  if (referenceNamed(source)) return source;
  const path = resolve(from, source);
  const kind = kindOf(path);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats && kind)
    throw new InputError(`The target ${from === '.' ? source : path} does not exist. Check the path.`);
  if (!stats) {
    throw new InputError(
      `"${source}" is neither a file nor a reference allocator. The references are ${referenceNames().join(', ')}.`,
    );
  }
  if (!kind) {
    throw new InputError(
      `${source} is not a kind of target. Give a folder, a Cargo.toml, or a .ts, .mts, .js, .mjs, .cjs, .wasm, .so, .a, .o, .rs, .c, .cc, .cpp, .h or .hpp file.`,
    );
  }
  return path;
}

/**
 * The targets that a list of names and paths stands for. All C and C++ files together make one, with any folders
 * named beside them. Otherwise each folder is a target.
 */
export function groupSources(given: readonly string[]): string[][] {
  const groups: string[][] = [];
  const together: string[] = [];
  const sources = new Set(given.map((each) => resolveSource(each)));
  const joining = [...sources].some((source) => kindOf(source) === 'c') ? ['c', 'folder'] : [];
  for (const source of sources) {
    if (!joining.includes(kindOf(source) ?? '')) groups.push([source]);
    else if (together.push(source) === 1) groups.push(together);
  }
  return groups;
}

/** Whether these are built by a C or C++ compiler. */
export function isCFamily(sources: readonly string[]): boolean {
  return sources.every((source) => kindOf(source) === 'c' || kindOf(source) === 'folder');
}
