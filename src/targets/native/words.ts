import { InputError } from '../../input-error.js';
import { posixWord } from '../../shell-word.js';

const PIECE = /\s+|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/sy;

/** Splits text into words by a shell's rules for quotes and backslashes. Nothing is expanded or run. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  let inWord = false;
  for (PIECE.lastIndex = 0; PIECE.lastIndex < text.length; ) {
    const match = PIECE.exec(text);
    if (!match) throw new InputError(`A quote or backslash is left open in: ${text}`);
    const [, single, double, escaped, bare] = match;
    const piece = single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? bare;
    if (piece !== undefined) words.push(inWord ? words.pop() + piece : piece);
    inWord = piece !== undefined;
  }
  return words;
}

/** The text that `splitWords`, or a POSIX shell, splits into these words. */
export function joinWords(words: readonly string[]): string {
  return words.map(posixWord).join(' ');
}
