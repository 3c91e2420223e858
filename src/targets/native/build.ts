import { basename } from 'node:path';
import { InputError } from '../../input-error.js';
import { packagePath } from '../../package-path.js';
import { recognise } from '../recognise/recognise.js';
import type { Glue, Understanding } from '../recognise/recognised.js';
import { isCFamily, isObject, isUnit, kindOf, manifestOf } from '../sources.js';
import { buildC } from './build-c.js';
import { buildRust } from './build-rust.js';
import { type Built, cachedGlue, isCachedGlue } from './cache.js';
import { buildCrate } from './cargo/build-crate.js';
import { adaptToLab } from './lab.js';
import { codeOf } from './prototypes.js';
import type { Recipe } from './recipe.js';
import { nativeToolchain } from './toolchain.js';

export interface Build extends Understanding {
  /** What was compiled in the end, the glue included. */
  readonly recipe: Recipe;
  readonly glue?: Glue;
  readonly prefix?: string;
  readonly library: string;
  /** The user's sources and headers, without the system's and ours. None for a prebuilt library. */
  readonly files: readonly string[];
  /** The text of those files. */
  readonly code: string;
}

const SYSTEM_FILE = /^\/(usr\/(local\/)?(include|lib|lib64)|lib|nix\/store|rustc|rust\/deps)\//;

export function isUsersFile(path: string): boolean {
  const ours = [packagePath('include/'), packagePath('src/targets/native/')];
  return !SYSTEM_FILE.test(path) && !isCachedGlue(path) && !ours.some((folder) => path.startsWith(folder));
}

/** Gives the library for a target's sources, from the cache if it can. */
export async function build(named: Recipe): Promise<Build> {
  const { library, inputs, recipe = named, ...understood } = await buildByKind(named);
  const files = inputs.filter(
    (file) => (named.sources.includes(file) || isUsersFile(file)) && !isObject(file),
  );
  return {
    implied: {},
    notes: [],
    prefix: recipe.prefix,
    ...understood,
    library,
    recipe,
    files,
    code: codeOf(files),
  };
}

async function buildByKind(recipe: Recipe): Promise<Built & Partial<Build>> {
  const { sources } = recipe;
  if (isCFamily(sources)) return buildRecognised(recipe);
  const kind = sources.length === 1 ? kindOf(sources[0]) : undefined;
  if (kind === 'library') return prebuilt(recipe);
  if (kind === 'rust') return buildRust(recipe);
  if (kind === 'crate') return buildCrate({ ...recipe, sources: [manifestOf(sources[0])] });
  const given = sources.map((source) => basename(source)).join(', ');
  throw new InputError(
    `A native target is C and C++ files, one crate, one .rs file or one .so, not ${given}.`,
  );
}

async function buildRecognised(named: Recipe): Promise<Built & Partial<Build>> {
  const { sources, flags, prefix, glue, implied, notes } = await recognise(named, nativeToolchain);
  if (sources.some(isObject) && !named.sources.some(isUnit) && !sources.some(isUnit))
    requireUninstrumented(named, sources[0]);
  const all = [...sources, ...(glue ? [cachedGlue(glue)] : [])];
  const recipe = adaptToLab({ ...named, sources: all, flags, prefix }, codeOf(sources.filter(isUnit)));
  return { ...(await buildC(recipe)), recipe, glue, implied, notes };
}

function prebuilt(recipe: Recipe): Built {
  requireUninstrumented(recipe, recipe.sources[0]);
  return { library: recipe.sources[0], inputs: [] };
}

function requireUninstrumented({ sanitize, instrument }: Recipe, built: string): void {
  if (!sanitize && instrument !== 'lines') return;
  const option = sanitize ? '--sanitize' : '--coverage';
  throw new InputError(`${option} needs sources to compile, and ${basename(built)} is built already.`);
}
