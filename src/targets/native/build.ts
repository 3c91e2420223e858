import { readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { InputError, messageOf } from '../../input-error.js';
import { packagePath } from '../../package-path.js';
import { buildC } from './build-c.js';
import { buildRust } from './build-rust.js';
import { adaptToLab } from './lab.js';
import { withoutComments } from './prototypes.js';
import type { Recipe } from './recipe.js';

export interface Build {
  readonly library: string;
  /** The user's sources and headers, without the system's and ours. None for a prebuilt library. */
  readonly files: readonly string[];
  /** The text of those files. */
  readonly code: string;
}

const C_FAMILY = ['.c', '.cc', '.cpp', '.cxx', '.c++', '.C'];
const SYSTEM_FILE = /^\/(usr\/(local\/)?(include|lib|lib64)|lib|nix\/store|rustc|rust\/deps)\//;

export function isUsersFile(path: string): boolean {
  const ours = [packagePath('include/'), packagePath('src/targets/native/')];
  return !SYSTEM_FILE.test(path) && !ours.some((folder) => path.startsWith(folder));
}

export function readInput(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read ${path} (${messageOf(error)}). Check the path.`);
  }
}

const codeOf = (files: readonly string[]): string =>
  files.map((file) => withoutComments(readInput(file).toString())).join('\n');

/** Gives the library for a target's sources, from the cache if it can. */
export async function build(recipe: Recipe): Promise<Build> {
  const { sources } = recipe;
  if (sources.length === 1 && /\.so(\.\d+)*$/.test(sources[0])) return prebuilt(recipe);
  const isRust = sources.length === 1 && extname(sources[0]) === '.rs';
  if (!isRust && (sources.length === 0 || !sources.every((source) => C_FAMILY.includes(extname(source))))) {
    const given = sources.map((source) => basename(source)).join(', ') || 'nothing';
    throw new InputError(`A native target is C and C++ files, one .rs file or one .so, not ${given}.`);
  }
  const sourceCode = codeOf(sources);
  const { library, inputs } = await (isRust ? buildRust(recipe) : buildC(adaptToLab(recipe, sourceCode)));
  const files = inputs.filter(
    (file) => (sources.includes(file) || isUsersFile(file)) && !/\.[ao]$/.test(file),
  );
  return { library, files, code: codeOf(files) };
}

function prebuilt({ sources: [library], sanitize, instrument }: Recipe): Build {
  if (sanitize || instrument === 'lines') {
    const option = sanitize ? '--sanitize' : '--coverage';
    throw new InputError(`${option} needs sources to compile, and ${basename(library)} is built already.`);
  }
  return { library, files: [], code: '' };
}
