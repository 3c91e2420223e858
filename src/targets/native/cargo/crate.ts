import { InputError } from '../../../input-error.js';
import type { Glue, Understanding } from '../../recognise/recognised.js';
import type { Built } from '../cache.js';
import type { Recipe } from '../recipe.js';

/** A crate of glue that depends on the user's. */
export interface GlueCrate extends Understanding {
  /** Each name is a path within the folder. */
  readonly files: readonly Glue[];
}

const UNSUPPORTED = 'Crates cannot be built yet. Build a cdylib with cargo and run that.';

/** Builds the crate whose Cargo.toml is the recipe's one source. */
export async function buildCrate(_recipe: Recipe): Promise<Built & Understanding> {
  throw new InputError(UNSUPPORTED);
}

/** The glue that `buildCrate` uses, as a crate to be written to `folder`: for `init --from` and reproducers. */
export async function glueCrate(_recipe: Recipe, _folder: string): Promise<GlueCrate> {
  throw new InputError(UNSUPPORTED);
}
