/** JSON as people edit it: with comments, and with a comma after the last item. */
import { createRequire } from 'node:module';
import type { JSONPath, JSONVisitor } from 'jsonc-parser';
import { InputError } from './input-error.js';

/** Loaded on demand, as a file that nobody has edited is plain JSON. */
const jsonc = (): typeof import('jsonc-parser') => createRequire(import.meta.url)('jsonc-parser');

const PROBLEMS: Readonly<Record<string, string>> = {
  PropertyNameExpected: 'a name in double quotes is missing before',
  ValueExpected: 'a value is missing before',
  ColonExpected: 'a colon is missing before',
  CommaExpected: 'a comma is missing before',
  CloseBraceExpected: 'a } is missing before',
  CloseBracketExpected: 'a ] is missing before',
  EndOfFileExpected: 'the content has ended before',
  UnexpectedEndOfComment: 'a comment is not closed:',
  UnexpectedEndOfString: 'a string is not closed:',
  InvalidEscapeCharacter: 'a backslash must be doubled in',
  InvalidUnicode: 'a backslash must be doubled in',
  InvalidCharacter: 'a tab or other control character must be escaped in',
};
const LONGEST_QUOTE = 30;
const ADVICE = 'Mend it, or restore it from version control.';

/** The library counts lines and columns from 0. */
const place = (file: string, line: number, column: number): string => `${file}:${line + 1}:${column + 1}`;

/** What cannot be seen, or passes for something else, is given by its number too. */
function quote(token: string): string {
  const odd = /^[^ -~]/u.exec(token)?.[0].codePointAt(0);
  const number = odd === undefined ? '' : ` (U+${odd.toString(16).toUpperCase().padStart(4, '0')})`;
  return `\`${token.slice(0, LONGEST_QUOTE).split(/[\r\n]/)[0]}\`${number}`;
}

/** Gives false if the text is nested too deeply for the library, which recurses. */
function walk(text: string, visitor: JSONVisitor): boolean {
  try {
    jsonc().visit(text, visitor, { allowTrailingComma: true });
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/** Cuts out the comments and trailing commas. Throws at the first thing that is wrong besides. */
function toPlainJson(text: string, file: string, advice: string): string {
  const cuts: [start: number, end: number][] = [];
  let openComma: number | undefined;
  const beginItem = (): void => {
    openComma = undefined;
  };
  const endList = (): void => {
    if (openComma !== undefined) cuts.push([openComma, openComma + 1]);
    openComma = undefined;
  };
  const isWhole = walk(text, {
    onObjectBegin: beginItem,
    onArrayBegin: beginItem,
    onLiteralValue: beginItem,
    onObjectEnd: endList,
    onArrayEnd: endList,
    onSeparator: (separator, offset) => {
      openComma = separator === ',' ? offset : undefined;
    },
    onComment: (offset, length) => cuts.push([offset, offset + length]),
    onError: (code, offset, length, line, column) => {
      const words = PROBLEMS[jsonc().printParseErrorCode(code)] ?? 'it cannot hold';
      const token = text.slice(offset, offset + length);
      const problem = token ? `${words} ${quote(token)}` : 'it ends too soon';
      throw new InputError(`${place(file, line, column)} is not valid JSON: ${problem}. ${advice}`);
    },
  });
  if (!isWhole) throw new InputError(`${file} is nested too deeply to be read. ${advice}`);
  cuts.sort(([a], [b]) => a - b).push([text.length, text.length]);
  return cuts.map(([start], i) => text.slice(cuts[i - 1]?.[1] ?? 0, start)).join('');
}

export function parseEditedJson(text: string, file: string, advice: string = ADVICE): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(toPlainJson(text, file, advice));
  }
}

/** `file:line:column` of the value at `path`, or, if that is missing, of the nearest value around it. */
export function placeInJson(text: string, file: string, path: readonly PropertyKey[]): string {
  let found = file;
  const enter = (_: number, __: number, line: number, column: number, pathHere: () => JSONPath): boolean => {
    const isOnTheWay = pathHere().every((key, depth) => key === path[depth]);
    if (isOnTheWay) found = place(file, line, column);
    return isOnTheWay;
  };
  // What `enter` declines is skipped up to its end, which the library notices only if it has someone to tell.
  const leave = (): void => {};
  walk(text, {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onLiteralValue: (_, ...where) => enter(...where),
    onObjectEnd: leave,
    onArrayEnd: leave,
  });
  return found;
}
