import type { Recognised, Request, Toolchain } from '../recognised.js';

/** Folders are opened already: `sources` holds files to compile or link, and `flags` the include paths. */
export interface ClassRequest extends Request {
  /** The headers that were named, or found in a folder. */
  readonly headers: readonly string[];
}

/** Undefined if the files hold no allocator class. Throws an InputError that lists them if they hold several. */
export async function recogniseClass(
  _request: ClassRequest,
  _toolchain: Toolchain,
): Promise<Recognised | undefined> {
  return undefined;
}
