import { resolve } from 'node:path';

/** The folders in which these compiler flags have headers looked for. */
export function includeFolders(flags: readonly string[], directory: string): string[] {
  return flags.flatMap((flag, at) => {
    const [, joined] = /^-(?:I|iquote|isystem|idirafter)(.*)$/.exec(flag) ?? [];
    return joined === undefined ? [] : resolve(directory, joined || (flags[at + 1] ?? ''));
  });
}
