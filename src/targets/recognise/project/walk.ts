import { type Dirent, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { InputError, messageOf } from '../../../input-error.js';
import { isFile, isHeader, isObject, isUnit } from '../../sources.js';

const NEVER_SOURCES = /^(\.|node_modules$|CMakeFiles$)/;
const SIDE_FOLDER =
  /(^|[-_])((unit|cppu|g|google)?test(s|ing|suite)?|examples?|samples?|demos?|bench(es|marks?)?|fuzz(ers?|ing)?|docs?|(third|3rd)[-_]?party|vendor|extern(al)?|deps|build)($|[-_])/i;
const SIDE_FILE = /(^|[-_.])(tests?|examples?|demo|bench(marks?)?)\d*[-_.]|^test/i;
/** More than any one allocator's project has, and few enough to read in a moment. */
const MOST_ENTRIES = 50_000;

/** The C and C++ files under a folder, in a fixed order. Links to folders are not followed. */
export function filesUnder(root: string): string[] {
  const files: string[] = [];
  const folders = [root];
  let seen = 0;
  for (const folder of folders) {
    for (const entry of entriesOf(folder, folder === root)) {
      const path = join(folder, entry.name);
      if (++seen > MOST_ENTRIES)
        throw new InputError(
          `${root} holds more than ${MOST_ENTRIES} files. Name the allocator's own folder.`,
        );
      if (NEVER_SOURCES.test(entry.name)) continue;
      if (entry.isDirectory()) folders.push(path);
      else if ((isUnit(path) || isHeader(path) || isObject(path)) && (entry.isFile() || isFile(path)))
        files.push(path);
    }
  }
  return files;
}

function entriesOf(folder: string, isRoot: boolean): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch (error) {
    if (isRoot) throw new InputError(`Cannot read ${folder} (${messageOf(error)}). Check its permissions.`);
    return [];
  }
}

/** Whether its path says that a file is a test, an example or someone else's library. */
export function liesAside(file: string, root: string): boolean {
  const parts = relative(root, file).split(sep);
  return SIDE_FILE.test(parts.pop() ?? '') || parts.some((folder) => SIDE_FOLDER.test(folder));
}

/** The same paths, those that share the most folders with `file` first. */
export function nearestFirst(paths: readonly string[], file: string): string[] {
  const climbs = (path: string): number =>
    relative(file, path)
      .split(sep)
      .filter((part) => part === '..').length;
  return paths.toSorted((a, b) => climbs(a) - climbs(b));
}
