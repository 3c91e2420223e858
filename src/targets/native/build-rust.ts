import { basename, dirname, join } from 'node:path';
import { InputError } from '../../input-error.js';
import type { Built } from './cache.js';
import { isExported } from './cargo/hosting.js';
import { cachedRust, type Findings, link, liveItems, needsGlue } from './cargo/library.js';
import { Overlay } from './cargo/overlay.js';
import { ourFlags } from './cargo/rustc.js';
import { itemsOf } from './cargo/source/items.js';
import type { Recipe } from './recipe.js';
import { findCompiler, toolEnvironment } from './tools.js';

const NEEDS_CRATES = /E0432|E0433|E0463/;

/** Compiles one crate, given by its root file, into a library. */
export function buildRust(recipe: Recipe): Promise<Built & Findings> {
  const { sources, directory, flags } = recipe;
  const [root] = sources;
  const args = [
    '--crate-name=allocator',
    ...(flags.some((flag) => flag.startsWith('--edition')) ? [] : ['--edition=2021']),
    ...ourFlags(recipe),
    ...flags,
  ];
  const rustc = findCompiler('rust');
  return cachedRust([rustc, args, recipe, process.env.RUSTUP_TOOLCHAIN], async (output) => {
    const overlay = new Overlay(join(dirname(output), 'overlay'));
    const environment = toolEnvironment();
    const compilation = { rustc, args, environment, directory, root, overlay, dependencies: [] };
    try {
      const items = await liveItems(compilation);
      if (!needsGlue(recipe, items) && needsGlue(recipe, itemsOf(root)) && !items.some(isExported)) {
        throw new InputError(
          `The GlobalAlloc in ${basename(root)} is behind a #[cfg] that does not hold. Run the crate's Cargo.toml, or set what it needs with --cflags '--cfg ...'.`,
        );
      }
      return await link(recipe, compilation, { items, guides: [], output });
    } catch (error) {
      if (!(error instanceof InputError && NEEDS_CRATES.test(error.message))) throw error;
      throw new InputError(error.message.replace('\n', ' If it is part of a crate, run its Cargo.toml.\n'));
    }
  });
}
