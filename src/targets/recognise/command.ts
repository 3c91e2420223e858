import { relative } from 'node:path';
import { ownCommand } from '../../own-command.js';
import { joinWords } from '../native/words.js';
import { referenceNamed } from '../sources.js';
import type { Request } from './recognised.js';

/** A path from the working directory that cannot be taken for a flag or a reference's name. */
export function argumentFor(file: string): string {
  const path = relative('.', file) || '.';
  return path.startsWith('-') || referenceNamed(path) ? `./${path}` : path;
}

export function typedPath(file: string): string {
  return joinWords([argumentFor(file)]);
}

/** The command that writes out the glue for a request. */
export function initCommand({ sources, flags, prefix }: Request): string {
  const words = [
    ...(prefix === undefined ? [] : ['--prefix', prefix]),
    ...(flags.length > 0 ? ['--cflags', joinWords(flags)] : []),
  ];
  return [`${ownCommand()} init`, ...sources.map((source) => `--from ${typedPath(source)}`), joinWords(words)]
    .join(' ')
    .trim();
}
