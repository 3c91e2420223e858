import { isAbsolute, relative, sep } from 'node:path';
import { shellWord } from '../plain-text.js';
import type { ExportInput } from './export-input.js';

/** Line comments that stay comments in C and TypeScript, whatever the text holds. */
function comment(text: string): string {
  return (
    text
      .split(/\r\n|[\n\r\u2028\u2029]/)
      .map((line) => `// ${line.replace(/\p{C}/gu, ' ')}`.trimEnd())
      // In C, a last backslash joins the next line to the comment. The trigraph ??/ is a backslash.
      .map((line) => line.replace(/\?(?=\?)/g, '? ').replace(/\\$/, '\\.'))
      .join('\n')
  );
}

export function heading({ target, violation }: ExportInput, commands: readonly string[]): string {
  const finding = violation
    ? [
        `Reproduces a fault in ${target.name}.`,
        `  ${violation.kind}: ${violation.message.replaceAll('\n', '\n  ')}`,
      ]
    : [`Makes a sequence of calls on ${target.name} and checks them.`];
  const usage = "From this file's folder:";
  const verdict = 'It exits with 0 if the allocator passes. The calls are in program().';
  const origin = 'Written by allocfuzz, which it does not need.';
  return comment(
    [...finding, '', usage, ...commands.map((command) => `  ${command}`), '', verdict, origin].join('\n'),
  );
}

export function shellCommand(words: readonly string[]): string {
  return words.map(shellWord).join(' ');
}

/** Starts with a dot, so that it is taken neither for an option nor for a package. */
export function pathFrom(folder: string, file: string): string {
  const path = relative(folder, file).replaceAll(sep, '/');
  return isAbsolute(path) || path.startsWith('../') ? path : `./${path}`;
}
