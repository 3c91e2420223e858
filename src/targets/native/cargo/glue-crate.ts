import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { InputError } from '../../../input-error.js';
import type { Glue, Understanding } from '../../recognise/recognised.js';
import { withScratchFolder } from '../cache.js';
import type { Recipe } from '../recipe.js';
import { buildCrate } from './build-crate.js';
import { glueText, type Plan } from './glue/text.js';
import { moduleAt } from './glue/trials.js';
import { DEFAULT_ALIGNMENT, GLUE_MODULE, type Origin } from './library.js';

/** A crate of glue that depends on the user's. */
export interface GlueCrate extends Understanding {
  /** Each name is a path within the folder. */
  readonly files: readonly Glue[];
}

/** The glue that `buildCrate` uses, as a crate to be written to `folder`: for `init --from` and reproducers. */
export async function glueCrate(recipe: Recipe, folder: string): Promise<GlueCrate> {
  const { plan, glueFile, origin, implied, notes } = await buildCrate(recipe);
  if (!plan || !glueFile || !origin) {
    throw new InputError(
      `${recipe.sources[0]} exports C functions of its own, and needs no glue. Run it as it is.`,
    );
  }
  const sources = sourcesFor(plan, recipe.alignment ?? DEFAULT_ALIGNMENT);
  for (const source of sources) {
    if (await builds(recipe, (at) => filesFor(origin, source, at)))
      return { files: filesFor(origin, source, folder), implied, notes };
  }
  const { global, type, module } = plan.candidate;
  const copy = join(dirname(module.file), `${GLUE_MODULE}.rs`);
  throw new InputError(
    [
      `No other crate can use ${global?.name ?? type}, so its glue has to be a part of ${origin.name}.`,
      `Copy ${glueFile} to ${copy}, and add this line to the module ${module.path} in ${module.file}:`,
      `  ${moduleAt(GLUE_MODULE, module.isInline ? copy : `${GLUE_MODULE}.rs`)}`,
    ].join('\n'),
  );
}

/** The type may be public where it is defined, or only where the crate's root exports it. */
function sourcesFor(plan: Plan, alignment: number): string[] {
  const { path } = plan.candidate.module;
  const imports = new Set([`use ${path.replace('crate', 'under_test')}::*;`, 'use under_test::*;']);
  const fromOutside = (text: string): string =>
    text.replace(/\bcrate::/g, 'under_test::').replace(/&super::/, '&');
  const traitsAtRoot = plan.traits.map((trait) => trait.replace(/::.*::/, '::'));
  return [...imports].map((line, i) => {
    const text = glueText(i === 0 ? plan : { ...plan, traits: traitsAtRoot }, alignment);
    return `#![allow(unused, unsafe_op_in_unsafe_fn)]\n\n${line}\n${fromOutside(text)}`;
  });
}

function filesFor({ name, folder, lock, features }: Origin, source: string, at: string): Glue[] {
  const dependency = Object.entries({
    package: name,
    path: relative(at, folder) || '.',
    'default-features': false,
    features,
  });
  const manifest = [
    ...['[package]', 'name = "allocfuzz-glue"', 'version = "0.0.0"', 'edition = "2021"', ''],
    ...['[lib]', 'name = "allocator"', 'crate-type = ["cdylib"]', ''],
    ...[
      '[dependencies.under_test]',
      ...dependency.map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
      '',
    ],
    ...['# It is no member of a workspace around it.', '[workspace]', ''],
  ];
  return [
    { name: 'Cargo.toml', text: manifest.join('\n') },
    { name: 'src/lib.rs', text: source },
    ...(existsSync(lock) ? [{ name: 'Cargo.lock', text: readFileSync(lock, 'utf8') }] : []),
  ];
}

function builds(recipe: Recipe, filesAt: (folder: string) => Glue[]): Promise<boolean> {
  return withScratchFolder(async (folder) => {
    mkdirSync(join(folder, 'src'));
    for (const { name, text } of filesAt(folder)) writeFileSync(join(folder, name), text);
    const sources = [join(folder, 'Cargo.toml')];
    try {
      await buildCrate({ ...recipe, sources, flags: [], type: undefined }, dirname(recipe.sources[0]));
      return true;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  });
}
