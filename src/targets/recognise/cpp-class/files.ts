import { basename, dirname, extname, join, resolve, sep } from 'node:path';
import { includeFolders } from '../../include-folders.js';
import { codeOf } from '../../native/prototypes.js';
import { isFile, isHeader, isUnit } from '../../sources.js';

/** The files that a class needs, found from those that were named. */
export interface ClassFiles {
  /** Each source and header by its path, the named ones first. */
  readonly texts: ReadonlyMap<string, string>;
  /** The source files that were not named, but share a name with one of the headers. */
  readonly companions: readonly string[];
  /** Where headers were found that the compiler would not find. */
  readonly folders: readonly string[];
}

const INCLUDE = /^[ \t\uFEFF]*#[ \t]*include[ \t]*(["<])([^">\n]+)[">]/gm;
const HEADER_FOLDERS = ['include', 'includes', 'inc', 'headers'];
const SOURCE_FOLDERS = ['src', 'source', 'sources'];

export const stemOf = (path: string): string => basename(path, extname(path));
const hasMain = (text: string): boolean => /\bmain\s*\([^;{]*\{/.test(text);

/** Beside the header, in ../src, or where `include/lib/` has its twin in `src/` or `src/lib/`. */
function companionOf(header: string): string | undefined {
  const parts = dirname(header).split(sep);
  const at = parts.findLastIndex((part) => HEADER_FOLDERS.includes(part.toLowerCase()));
  const folders = SOURCE_FOLDERS.flatMap((name) => {
    const twin = at < 0 ? [] : [[...parts.slice(0, at), name].join(sep)];
    return [
      join(dirname(header), '..', name),
      ...twin.flatMap((root) => [root, join(root, ...parts.slice(at + 1))]),
    ];
  });
  return [dirname(header), ...folders]
    .flatMap((folder) => ['.cpp', '.cc', '.cxx'].map((extension) => join(folder, stemOf(header) + extension)))
    .find(isFile);
}

/** Where a project's own includes usually start, as seen from one of its files. */
function likelyRoots(file: string): string[] {
  const above = [dirname(file), resolve(file, '../..'), resolve(file, '../../..')];
  return above.flatMap((folder) => [folder, ...HEADER_FOLDERS.map((name) => join(folder, name))]);
}

export function gatherFiles(
  named: readonly string[],
  flags: readonly string[],
  directory: string,
): ClassFiles {
  const texts = new Map(named.map((file) => [file, codeOf([file])]));
  const given = includeFolders(flags, directory);
  const folders = new Set<string>();
  const companions = new Set<string>();
  const included = new Set<string>();
  for (const [file, text] of texts) {
    for (const [, opener, name] of text.matchAll(INCLUDE)) {
      const known = [...(opener === '"' ? [dirname(file)] : []), ...given];
      const roots = [...known, ...[file, ...named].flatMap(likelyRoots)];
      const root = extname(name) && roots.find((folder) => isFile(resolve(folder, name)));
      if (!root) continue;
      if (!known.includes(root)) folders.add(root);
      const path = resolve(root, name);
      included.add(path);
      if (!texts.has(path)) texts.set(path, codeOf([path]));
    }
    const isNamedAlready = named.some((other) => isUnit(other) && stemOf(other) === stemOf(file));
    const companion = isHeader(file) && !isNamedAlready ? companionOf(file) : undefined;
    const code = companion && codeOf([companion]);
    // A program of the same name is a demonstration, unless it also defines members.
    if (!companion || !code || (hasMain(code) && !code.includes(`${stemOf(file)}::`))) continue;
    texts.set(companion, code);
    companions.add(companion);
  }
  // A template's header may include its own .cpp file.
  return { texts, companions: [...companions].filter((file) => !included.has(file)), folders: [...folders] };
}
