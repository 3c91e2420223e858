const COMMENT = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/;
// A quote after `&` or `<` starts a Rust lifetime, not a string.
const STRING = /"(?:\\.|[^"\\\n])*"|(?<![&<])'(?:\\.|[^'\\\n])*'|`(?:\\[\s\S]|[^`\\])*`/;
const NUMBER = /\d(?:\w|'(?=\w))*(?:\.\d\w*)?/;
const WORD = /[A-Za-z_$][\w$]*/;
const OPERATOR = /<<|>>>?|\*\*|[=!<>]=+|=>|&&|\|\||\S/;

const TOKEN = new RegExp(
  [COMMENT, STRING, NUMBER, WORD, OPERATOR].map(({ source }) => source).join('|'),
  'g',
);

/**
 * Splits JavaScript, TypeScript, C, C++ or Rust into tokens and drops the comments. It is a rough lexer for
 * heuristics: it takes any text and never fails.
 */
export function tokenize(text: string): string[] {
  return (text.match(TOKEN) ?? []).filter(isCode);
}

/** The same tokens, each with its offset into the text. */
export function locateTokens(text: string): { token: string; offset: number }[] {
  return Array.from(text.matchAll(TOKEN), (match) => ({ token: match[0], offset: match.index })).filter(
    ({ token }) => isCode(token),
  );
}

function isCode(token: string): boolean {
  return !token.startsWith('//') && !token.startsWith('/*');
}
