import { statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { references } from '../allocators/index.js';
import type { Target } from '../contract.js';
import { InputError } from '../input-error.js';

export type SourceKind = 'reference' | 'module' | 'wasm' | 'c' | 'rust' | 'library';

const KIND_BY_EXTENSION: readonly (readonly [RegExp, SourceKind])[] = [
  [/\.[cm]?[jt]s$/, 'module'],
  [/\.wasm$/, 'wasm'],
  [/\.(c|cc|cpp|cxx)$/, 'c'],
  [/\.rs$/, 'rust'],
  [/\.so(\.\d+)*$/, 'library'],
];

export function referenceNamed(name: string): Target | undefined {
  return references.find(({ target }) => target.name === name)?.target;
}

export function referenceNames(): string[] {
  return references.map(({ target }) => String(target.name));
}

export function kindOf(source: string): SourceKind | undefined {
  if (referenceNamed(source)) return 'reference';
  return KIND_BY_EXTENSION.find(([pattern]) => pattern.test(source))?.[1];
}

/** The name of a target that gives none. */
export function nameFromFile(source: string): string {
  const file = basename(source).replace(/(\.so)(\.\d+)+$/, '$1');
  return basename(file, extname(file));
}

/** A reference's name as it is; a path made absolute, once it is known to be a target. */
export function resolveSource(source: string, from = '.'): string {
  const kind = kindOf(source);
  if (kind === 'reference') return source;
  const path = resolve(from, source);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats && kind)
    throw new InputError(`The target ${from === '.' ? source : path} does not exist. Check the path.`);
  if (!stats) {
    throw new InputError(
      `"${source}" is neither a file nor a reference allocator. The references are ${referenceNames().join(', ')}.`,
    );
  }
  if (stats.isDirectory()) throw new InputError(`${source} is a folder. Name the target's file.`);
  if (!kind) {
    throw new InputError(
      `${source} is not a kind of target. Give a .ts, .mts, .js, .mjs, .cjs, .wasm, .so, .rs, .c, .cc or .cpp file.`,
    );
  }
  return path;
}

/** The targets that a list of names and paths stands for. All C and C++ files together make one. */
export function groupSources(given: readonly string[]): string[][] {
  const groups: string[][] = [];
  const together: string[] = [];
  for (const source of new Set(given.map((each) => resolveSource(each)))) {
    if (kindOf(source) !== 'c') groups.push([source]);
    else if (together.push(source) === 1) groups.push(together);
  }
  return groups;
}
