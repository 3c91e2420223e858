import { withoutComments } from '../../native/prototypes.js';

/** A word or a sign, or all that stands between a pair of brackets. */
export type Token = string | Group;

export interface Group {
  readonly opener: string;
  readonly tokens: Token[];
}

const CLOSERS: Partial<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };
const DIRECTIVE = /^[ \t]*#(?:.*\\\r?\n)*.*/gm;
const TOKEN = /"(?:\\.|[^"\\\n])*"|\d[\w']*|'(?:\\.|[^'\\\n])+'|\w+|::|->|<<|[<>=!]=|\.\.\.|\S/g;

/** Takes any text and never fails. Macros are not expanded, and both sides of an `#if` are kept. */
export function tokensOf(text: string): Token[] {
  const open: Group[] = [{ opener: '', tokens: [] }];
  for (const token of withoutComments(text.replace(/^\uFEFF/, ''))
    .replace(DIRECTIVE, '')
    .match(TOKEN) ?? []) {
    const innermost = open[open.length - 1];
    if (token === CLOSERS[innermost.opener]) open.pop();
    else if (!/^[([{]$/.test(token)) innermost.tokens.push(token);
    else {
      const group = { opener: token, tokens: [] };
      innermost.tokens.push(group);
      open.push(group);
    }
  }
  return open[0].tokens;
}

export function isGroup(token: Token | undefined, opener: string): token is Group {
  return typeof token === 'object' && token.opener === opener;
}

export function isName(token: Token | undefined): token is string {
  return typeof token === 'string' && /^[A-Za-z_]\w*$/.test(token);
}

/** With a space only between two words. */
export function textOf(tokens: readonly Token[]): string {
  const pieces = tokens.map((token) =>
    typeof token === 'string' ? token : token.opener + textOf(token.tokens) + CLOSERS[token.opener],
  );
  return pieces
    .map((piece, i) => (/\w$/.test(pieces[i - 1] ?? '') && /^\w/.test(piece) ? ` ${piece}` : piece))
    .join('');
}

/** The index after the `>` that closes the `<` at `start`. */
export function pastAngles(tokens: readonly Token[], start: number): number {
  let depth = 0;
  for (let i = start; i < tokens.length; i++) {
    if (tokens[i] === '<') depth++;
    else if (tokens[i] === '>' && --depth === 0) return i + 1;
  }
  return tokens.length;
}

export function withoutAngles(tokens: readonly Token[]): Token[] {
  const kept: Token[] = [];
  for (let i = 0; i < tokens.length; ) {
    if (tokens[i] === '<') i = pastAngles(tokens, i);
    else kept.push(tokens[i++]);
  }
  return kept;
}

/** Splits at the commas that are outside template arguments. */
export function splitList(tokens: readonly Token[]): Token[][] {
  const items: Token[][] = [[]];
  for (let i = 0; i < tokens.length; ) {
    const next = tokens[i] === '<' ? pastAngles(tokens, i) : i + 1;
    if (tokens[i] === ',') items.push([]);
    else items[items.length - 1].push(...tokens.slice(i, next));
    i = next;
  }
  return items.filter((item) => item.length > 0);
}
