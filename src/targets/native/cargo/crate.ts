import { dirname, join } from 'node:path';
import { InputError } from '../../../input-error.js';
import type { Glue, Understanding } from '../../recognise/recognised.js';
import type { Built } from '../cache.js';
import type { Recipe } from '../recipe.js';
import { findTool } from '../tools.js';
import { buildDependencies } from './dependencies.js';
import { type CrateFlags, sortFlags } from './flags.js';
import { candidatesIn, namedBy } from './glue/candidates.js';
import { hasOwnGlue, withoutGlobalAllocator, withoutHandlers } from './hosting.js';
import {
  cachedRust,
  type Findings,
  type Linked,
  link,
  liveItems,
  needsGlue,
  type RustRecipe,
} from './library.js';
import { Overlay } from './overlay.js';
import { ourFlags } from './rustc.js';
import { settingsFor, startFor } from './settings.js';
import { hasAttribute, type Item, itemsOf } from './source/items.js';
import {
  chooseUnits,
  findCargo,
  isolate,
  readWorkspace,
  type Unit,
  unitsOf,
  type Workspace,
} from './workspace.js';

/** A crate of glue that depends on the user's. */
export interface GlueCrate extends Understanding {
  /** Each name is a path within the folder. */
  readonly files: readonly Glue[];
}

export async function glueCrate(_recipe: Recipe, _folder: string): Promise<GlueCrate> {
  throw new InputError(
    'Glue cannot be written out for a crate yet. Start from examples/rust/global_alloc.rs.',
  );
}

/** Builds the crate whose Cargo.toml is the recipe's one source. */
export async function buildCrate(recipe: RustRecipe): Promise<Built & Findings> {
  const [manifest] = recipe.sources;
  const key = [findCargo(), findTool('rustc'), ourFlags(recipe), recipe, settingsFor(dirname(manifest))];
  return cachedRust(key, async (output) => {
    const workspace = await readWorkspace(manifest);
    const flags = sortFlags(recipe.flags);
    const errors: unknown[] = [];
    // A library may define a type that only its program knows how to make.
    for (const unit of chooseUnits(workspace, recipe, flags)) {
      try {
        return await buildUnit(unit, { recipe, workspace, flags, output });
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        errors.push(error);
      }
    }
    throw errors[0];
  });
}

interface Context {
  readonly recipe: RustRecipe;
  readonly workspace: Workspace;
  readonly flags: CrateFlags;
  readonly output: string;
}

async function buildUnit(unit: Unit, { recipe, workspace, flags, output }: Context): Promise<Linked> {
  const scratch = dirname(output);
  const overlay = new Overlay(join(scratch, 'overlay'));
  const possible = itemsOf(unit.target.src_path);
  isolate(workspace, unit, overlay);
  const libraries = workspace.packages
    .flatMap(unitsOf)
    .filter(({ selector, target }) => selector[0] === '--lib' && target !== unit.target)
    .flatMap(({ target }) => itemsOf(target.src_path));
  overlay.edit([
    ...withoutHandlers(libraries),
    ...(needsGlue(recipe, possible) ? withoutGlobalAllocator(libraries) : []),
  ]);

  const start = await startFor(dirname(recipe.sources[0]), overlay);
  const prepare = async (features: readonly string[]): Promise<Prepared> => {
    const { compilation, inputs } = await buildDependencies({
      unit,
      start,
      cargoFlags: [...flags.cargo, ...features.flatMap((feature) => ['--features', feature])],
      commonFlags: ourFlags(recipe),
      ownFlags: flags.rustc,
      overlay,
      scratch,
    });
    return { compilation, inputs, features, items: await liveItems(compilation) };
  };
  let prepared = await prepare(unit.target['required-features'] ?? []);
  const lacking = allocatorsIn(prepared.items, recipe).length > 0 ? [] : allocatorsIn(possible, recipe);
  const [features = []] = lacking.map((each) =>
    each.features.filter((name) => name in unit.package.features),
  );
  if (features.length > 0) prepared = await prepare([...new Set([...prepared.features, ...features])]);

  const { compilation, items } = prepared;
  if (
    !needsGlue(recipe, items) &&
    !hasOwnGlue(items) &&
    !items.some((item) => hasAttribute(item, 'no_mangle'))
  ) {
    throw new InputError(
      `No GlobalAlloc, #[global_allocator] or af_malloc was found in ${unit.package.name} as it is built for this machine. If a macro or a dependency defines the type, name it with --type. For another interface, add glue to the crate: \`allocfuzz init --lang rust\` writes an example.`,
    );
  }
  const guides = [join(dirname(unit.package.manifest_path), 'README.md')];
  const linked = await link(recipe, compilation, { items, guides, output });
  const built = [
    `-p ${unit.package.name}`,
    ...unit.selector,
    ...prepared.features.map((name) => `--features ${name}`),
  ];
  const isObvious =
    workspace.packages.length === 1 && unit.selector[0] === '--lib' && prepared.features.length === 0;
  return {
    ...linked,
    notes: [...linked.notes, ...(isObvious ? [] : [`Built with cargo's ${built.join(' ')}.`])],
    inputs: [...linked.inputs, ...prepared.inputs],
  };
}

interface Prepared extends Awaited<ReturnType<typeof buildDependencies>> {
  readonly features: readonly string[];
  readonly items: readonly Item[];
}

/** What there is to test among the items, each with the features that it needs. */
function allocatorsIn(items: readonly Item[], { type }: Recipe): { features: readonly string[] }[] {
  const candidates = candidatesIn(items);
  return type === undefined
    ? [...items.filter((item) => hasOwnGlue([item])), ...candidates]
    : namedBy(type, candidates);
}
