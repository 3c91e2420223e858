import { readFileSync } from 'node:fs';
import { packagePath } from '../../package-path.js';

/*
 * A reproducer should hold only the checks that its case needs. So its parts are kept as top-level definitions,
 * in C or TypeScript, with a blank line between two, and only those that the main program leads to are copied.
 */

const COMMENT_OR_STRING = /\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
/** A word after a dot is a member, except after the three dots of a spread. */
const WORD = /(?<![\w>]|[^.]\.)[A-Za-z_]\w*/g;
const DEFINED_NAME = [
  /^(?:#define|import|const|let|function|class|interface|struct) (?:\{ )?(\w+)/,
  /^static struct \{[\s\S]*^\} (\w+)/m,
  /^(?:__attribute__\(.*?\)\) )?[\w *]*?(\w+)[(;]/,
];

/** The definitions in these files of templates/, without their imports and exports. */
export function readDefinitions(...files: string[]): string[] {
  return files
    .map((file) => readFileSync(packagePath(`src/report/export/templates/${file}`), 'utf8'))
    .flatMap((text) => text.replaceAll('\r\n', '\n').split(/\n\n(?=\S)/))
    .filter((definition) => !definition.startsWith('import '))
    .map((definition) => definition.replace(/^export /m, '').trimEnd());
}

/** Those of `definitions` that `roots` use, directly or not, in their order. */
export function usedDefinitions(definitions: readonly string[], roots: string): string[] {
  const byName = new Map(definitions.map((definition) => [nameOf(definition), definition]));
  const used = new Set([roots]);
  for (const code of used) {
    for (const [word] of withoutText(code).matchAll(WORD)) {
      const definition = byName.get(word);
      if (definition !== undefined) used.add(definition);
    }
  }
  return definitions.filter((definition) => used.has(definition));
}

/** Puts a blank line between two definitions, unless both are one line long. */
export function joinDefinitions(definitions: readonly string[]): string {
  const isShort = (definition: string | undefined): boolean => definition?.includes('\n') === false;
  return definitions
    .map(
      (definition, at) => definition + (isShort(definition) && isShort(definitions[at + 1]) ? '\n' : '\n\n'),
    )
    .join('')
    .replace(/\n$/, '');
}

function withoutText(code: string): string {
  return code.replace(COMMENT_OR_STRING, ' ').trim();
}

function nameOf(definition: string): string | undefined {
  const code = withoutText(definition);
  return DEFINED_NAME.map((pattern) => pattern.exec(code)?.[1]).find((name) => name !== undefined);
}
