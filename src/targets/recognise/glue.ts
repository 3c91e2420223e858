import { isAbsolute, relative } from 'node:path';
import { InputError } from '../../input-error.js';
import type { Glue } from './recognised.js';

/** C has no escapes in the name of a header, so a few paths cannot be included at all. */
export function includeLine(path: string): string {
  if (/["\n\r]/.test(path))
    throw new InputError(
      `C cannot include ${JSON.stringify(path)}. Rename it without quotes or line breaks.`,
    );
  return `#include "${process.platform === 'win32' ? path.replaceAll('\\', '/') : path}"`;
}

/** The same glue for a file in `folder`, which then moves along with the sources. */
export function glueTextIn(folder: string, { text }: Glue): string {
  return text.replace(/^#include "(.+)"$/gm, (line, path: string) =>
    isAbsolute(path) ? includeLine(relative(folder, path)) : line,
  );
}

/** Whether this word is the path that follows -I, -isystem, -include or the like. */
export function isIncludePath(flags: readonly string[], at: number): boolean {
  return /^-(I|i[a-z]+)$/.test(flags[at - 1] ?? '');
}

/** Flags with their include paths rewritten, as for a command that is to be typed in some folder. */
export function withPaths(flags: readonly string[], rewrite: (path: string) => string): string[] {
  return flags.map((flag, at) => (isAbsolute(flag) && isIncludePath(flags, at) ? rewrite(flag) : flag));
}
