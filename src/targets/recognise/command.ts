import { relative } from 'node:path';
import { joinWords } from '../native/words.js';
import type { Request } from './recognised.js';

/** A path as it is to be typed in the working directory. */
export function typedPath(file: string): string {
  return joinWords([relative('.', file).replace(/^-/, './-') || '.']);
}

/** The command that writes out the glue for a request. */
export function initCommand({ sources, flags, prefix }: Request): string {
  const words = [
    ...(prefix === undefined ? [] : ['--prefix', prefix]),
    ...(flags.length > 0 ? ['--cflags', joinWords(flags)] : []),
  ];
  return ['npx allocfuzz init', ...sources.map((source) => `--from ${typedPath(source)}`), joinWords(words)]
    .join(' ')
    .trim();
}
