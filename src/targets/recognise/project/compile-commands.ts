import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseEditedJson } from '../../../edited-json.js';
import { InputError, messageOf } from '../../../input-error.js';
import { decodeText } from '../../../text-encoding.js';
import { splitWords } from '../../native/words.js';

/** A flag with its value, if that is a word of its own. */
export type Flag = readonly string[];

export interface CompileCommands {
  readonly file: string;
  /** By the absolute path of each source that exists. */
  readonly flags: ReadonlyMap<string, readonly Flag[]>;
}

// Only what these three match is kept. Other flags can run programs (-fplugin, -wrapper, -B, @file) or write files.
const PATH_FLAG = /^(-I|-isystem|-iquote|-idirafter|-include(?!-)|-imacros)(.*)$/s;
const MACRO_FLAG = /^(-[DU])(.*)$/s;
const LANGUAGE_FLAG =
  /^(-std=[\w+]+|-pthread|-f(no-)?(signed-char|unsigned-char|wrapv|short-enums|ms-extensions|permissive|gnu89-inline))$/;
/** The word after one of these belongs to another program, whatever it looks like. */
const PASSES_ON = /^(-X\w+|-mllvm|-o|-M[FTQ]|-wrapper)$/;

/** The flags of a compiler's command line that say what the code means, with their paths made absolute. */
export function harmlessFlags(words: readonly string[], directory: string): Flag[] {
  const flags: Flag[] = [];
  for (let at = 1; at < words.length; at++) {
    const word = words[at];
    const [, name, joined] = PATH_FLAG.exec(word) ?? MACRO_FLAG.exec(word) ?? [];
    if (name) {
      const value = joined || (words[++at] ?? '');
      if (PATH_FLAG.test(name)) flags.push([name, resolve(directory, value)]);
      else if (/^[A-Za-z_][^\n\r\0]*$/.test(value)) flags.push([name + value]);
    } else if (LANGUAGE_FLAG.test(word)) flags.push([word]);
    else if (PASSES_ON.test(word)) at++;
  }
  return flags;
}

const ADVICE = 'Generate it again, or delete it.';

/** Reads the compile_commands.json in a folder, or in a build folder just below it. */
export function readCompileCommands(root: string): CompileCommands | undefined {
  const builds = readdirSync(root)
    .filter((name) => /build|^out$/i.test(name))
    .sort();
  const file = ['.', ...builds].map((folder) => join(root, folder, 'compile_commands.json')).find(existsSync);
  if (!file) return undefined;
  const flags = new Map<string, Flag[]>();
  const entries = parseEditedJson(decodeText(readFileSync(file)), file, ADVICE);
  try {
    if (!Array.isArray(entries)) throw new Error('it is not a list');
    for (const entry of entries) {
      const { directory = '.', file: name, command, arguments: given } = Object(entry);
      const words: unknown = typeof command === 'string' && !given ? splitWords(command) : given;
      if (!Array.isArray(words) || ![directory, name, ...words].every((word) => typeof word === 'string'))
        throw new Error('an entry lacks its "file", or its "command" or "arguments"');
      const from = resolve(dirname(file), directory);
      const source = resolve(from, name);
      if (existsSync(source) && !flags.has(source)) flags.set(source, harmlessFlags(words, from));
    }
  } catch (error) {
    throw new InputError(`Cannot use ${file}: ${messageOf(error)}. ${ADVICE}`);
  }
  return { file, flags };
}
