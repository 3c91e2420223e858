import { dirname, join } from 'node:path';
import { InputError } from '../../../input-error.js';
import type { Built } from '../cache.js';
import type { Recipe } from '../recipe.js';
import { findTool } from '../tools.js';
import { buildDependencies } from './dependencies.js';
import { type CrateFlags, sortFlags } from './flags.js';
import { candidatesIn } from './glue/candidates.js';
import { hasOwnGlue, isExported, withoutGlobalAllocator, withoutHandlers } from './hosting.js';
import {
  allocatorsIn,
  cachedRust,
  type Findings,
  type Linked,
  link,
  liveItems,
  needsGlue,
  usesOurGlue,
} from './library.js';
import { Overlay } from './overlay.js';
import { ourFlags } from './rustc.js';
import { settingsFor, startFor } from './settings.js';
import { type Item, itemsOf } from './source/items.js';
import {
  chooseUnits,
  findCargo,
  isolate,
  localPackages,
  readWorkspace,
  type Unit,
  unitsOf,
  type Workspace,
} from './workspace.js';

/** Builds the crate whose Cargo.toml is the recipe's one source, with the settings that cargo has in `home`. */
export async function buildCrate(
  recipe: Recipe,
  home = dirname(recipe.sources[0]),
): Promise<Built & Findings> {
  const [manifest] = recipe.sources;
  const key = [
    findCargo(),
    findTool('rustc'),
    ourFlags(recipe),
    { ...recipe, directory: home },
    settingsFor(home),
  ];
  return cachedRust(key, async (output) => {
    const workspace = await readWorkspace(manifest, home);
    const flags = sortFlags(recipe.flags);
    const units = chooseUnits(workspace, recipe, flags);
    const errors: InputError[] = [];
    // A library may define a type that only its program knows how to make.
    for (const unit of units) {
      try {
        return await buildUnit(unit, { recipe, workspace, flags, home, output });
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        errors.push(error);
      }
    }
    const advice =
      flags.target || /does not compile|^cargo/.test(errors[0].message) ? [] : examplesIn(units[0]);
    throw new InputError([errors[0].message, ...advice].join('\n'));
  });
}

function examplesIn(unit: Unit): string[] {
  return unitsOf(unit.package)
    .filter(({ selector }) => selector[0] === '--example')
    .filter(({ target }) => candidatesIn(itemsOf(target.src_path)).some(({ global }) => global))
    .map(({ selector }) => `To test the #[global_allocator] of an example: --cflags "${selector.join(' ')}"`);
}

interface Context {
  readonly recipe: Recipe;
  readonly workspace: Workspace;
  readonly flags: CrateFlags;
  readonly home: string;
  readonly output: string;
}

async function buildUnit(unit: Unit, { recipe, workspace, flags, home, output }: Context): Promise<Linked> {
  const scratch = dirname(output);
  const overlay = new Overlay(join(scratch, 'overlay'));
  const possible = itemsOf(unit.target.src_path);
  isolate(workspace, unit, overlay);
  const libraries = (await localPackages(unit.package, workspace, home))
    .flatMap(unitsOf)
    .filter(({ selector, target }) => selector[0] === '--lib' && target !== unit.target)
    .flatMap(({ target }) => itemsOf(target.src_path));
  overlay.edit([
    ...withoutHandlers(libraries),
    ...(usesOurGlue(recipe, possible) ? withoutGlobalAllocator(libraries) : []),
  ]);

  const start = await startFor(home, overlay);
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
  if (!needsGlue(recipe, items) && !hasOwnGlue(items) && !items.some(isExported)) {
    throw new InputError(
      `No GlobalAlloc, #[global_allocator] or af_malloc was found in ${unit.package.name} as it is built for this machine. If a macro or a dependency defines the type, name it with --type. For another interface, add glue to the crate: \`allocfuzz init --lang rust\` writes an example.`,
    );
  }
  const guides = [join(dirname(unit.package.manifest_path), 'README.md')];
  const libraryFiles = new Set(libraries.map(({ module }) => module.file));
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
    origin: {
      name: unit.package.name,
      folder: dirname(unit.package.manifest_path),
      lock: join(workspace.workspace_root, 'Cargo.lock'),
      features: compilation.args.flatMap((arg) => /^feature="(.*)"$/.exec(arg)?.[1] ?? []),
    },
    notes: [...linked.notes, ...(isObvious ? [] : [`Built with cargo's ${built.join(' ')}.`])],
    sources: [...linked.sources, ...prepared.inputs.filter((file) => libraryFiles.has(file))],
    inputs: [...linked.inputs, ...prepared.inputs],
  };
}

interface Prepared extends Awaited<ReturnType<typeof buildDependencies>> {
  readonly features: readonly string[];
  readonly items: readonly Item[];
}
