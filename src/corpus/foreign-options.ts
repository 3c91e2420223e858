import { resolve } from 'node:path';
import { InputError } from '../input-error.js';
import { shellWord } from '../shell-word.js';
import { joinWords, splitWords } from '../targets/native/words.js';
import type { Overrides } from '../targets/overrides.js';
import { isIncludePath } from '../targets/recognise/glue.js';

// A case may come from anyone. On a target of the user's choice, it may only use what is listed here.

const CODE_GENERATION = [
  'no-[\\w-]+',
  'pic|PIC|pie|PIE|common|wrapv|trapv|freestanding|builtin|permissive|exceptions|rtti|ms-extensions|gnu89-inline',
  '(un)?signed-char|short-enums|pack-struct(=\\d+)?|strict-(aliasing|overflow)|omit-frame-pointer|fast-math',
  'unroll-loops|inline-functions|(function|data)-sections|stack-protector(-\\w+)?|(aligned-new|sized-deallocation)',
  '(visibility|tls-model|sanitize)=[\\w,-]+',
].join('|');

const ALONE = [
  /^-(O\w*|g\d?|ggdb\d?|gdwarf(-\d)?|w|ansi|pedantic(-errors)?|pthread|l[\w+]+)$/,
  /^--?std=[\w+]+$/,
  // No comma: -Wl, -Wa and -Wp pass flags on to other programs.
  /^-W[\w+=-]+$/,
  /^-m(?!llvm|odule)[\w.+=-]+$/,
  new RegExp(`^-f(${CODE_GENERATION})$`),
  /^--(lib|all-features|no-default-features|offline|ignore-rust-version)$/,
];

const FOLDER_FLAG = /^(-I|-isystem|-iquote|-idirafter)(.*)$/s;
/** A macro that calls something is a program of its own. */
const CALL = /(?<!\b(sizeof|_?[aA]lignof))(?<=[\w)\]])\s*\(|[;{]/;

/** Each takes a value, joined to it or as the next word. */
const WITH_VALUE: readonly (readonly [flag: RegExp, accepts: (value: string) => boolean])[] = [
  [FOLDER_FLAG, (folder) => /^[^@-]/.test(folder)],
  [/^(-D|-U)(.*)$/s, (macro) => /^\w/.test(macro) && !CALL.test(macro.replace(/^\w+(\([\w\s,.]*\))?/, ''))],
  [/^(--cfg|--edition)(?:=(.*))?$/s, (value) => /^\w+(="[\w .-]*")?$/.test(value)],
  [/^(--features|-F|--package|-p|--bin|--example)(?:=(.*))?$/s, (names) => /^\w[\w,/ -]*$/.test(names)],
  [
    /^(-C)(.*)$/s,
    (option) =>
      /^(opt-level|debug-assertions|overflow-checks|panic|debuginfo|codegen-units|target-(cpu|feature))(=[\w,.+-]+)?$/.test(
        option,
      ),
  ],
];

/** The words that are not known to be harmless. */
export function riskyWords(words: readonly string[]): string[] {
  const risky: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    if (ALONE.some((pattern) => pattern.test(word))) continue;
    const [flag, accepts] = WITH_VALUE.find(([pattern]) => pattern.test(word)) ?? [];
    const joined = flag?.exec(word)?.[2];
    const next = flag && !joined ? words.slice(at + 1, at + 2) : [];
    at += next.length;
    if (!accepts?.(joined || (next[0] ?? ''))) risky.push(word, ...next);
  }
  return risky;
}

/** With --cflags, relative paths start from the working directory and no longer from the case's. */
function withWholeFolders(words: readonly string[], directory: string): string[] {
  return words.map((word, at) => {
    if (isIncludePath(words, at)) return resolve(directory, word);
    const [, flag, folder] = FOLDER_FLAG.exec(word) ?? [];
    return folder ? flag + resolve(directory, folder) : word;
  });
}

/**
 * Throws if the case's own options could run a program or write a file, and shows how to give them on purpose.
 * `origin` names the case, and `directory` is where its relative paths start.
 */
export function refuseRiskyOptions(
  { cflags = '', type = '', prefix = '' }: Overrides,
  origin: string,
  directory: string | undefined,
): void {
  const refuse = (name: string, risky: string, value: string): never => {
    throw new InputError(
      `${origin} has something in "${name}" that could run programs or write files: ${risky}\n` +
        `Nothing was run. If you trust that, repeat it with ${shellWord(`--${name}=${value}`)} (in a program, the "${name}" option). ` +
        `Otherwise give --${name} what your target needs${name === 'cflags' ? ', or --cflags= for nothing' : ''}.`,
    );
  };
  const words = splitWords(cflags);
  const risky = riskyWords(words);
  if (risky.length > 0)
    refuse('cflags', joinWords(risky), joinWords(directory ? withWholeFolders(words, directory) : words));
  // Both are written into glue.
  if (!/^[\w:<>,*& ]*$/.test(type)) refuse('type', type, type);
  if (!/^[\w$]*$/.test(prefix)) refuse('prefix', prefix, prefix);
}
