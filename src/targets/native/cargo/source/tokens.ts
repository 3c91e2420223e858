/** A word, a literal or a mark; or a pair of brackets, named by the opening one, with all that is inside. */
export interface Token {
  readonly text: string;
  readonly start: number;
  /** For brackets, where the closing one is. */
  end: number;
  readonly inside: Token[];
}

const LEXEME = new RegExp(
  [
    /\/\/.*|\/\*/,
    /[bc]?r(#*)"[\s\S]*?"\1/,
    /"(?:\\[\s\S]|[^"\\])*"/,
    /'(?:\\.[^']*|[^'\\])'|'\w+/u,
    /(?:r#)?[\p{L}\p{N}_]+|::|->|=>|\S/u,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gu',
);

/** Splits Rust into tokens without comments. It takes any text: rustc is the judge of what is wrong with it. */
export function tokenize(text: string): Token[] {
  const file: Token = { text: '', start: 0, end: text.length, inside: [] };
  const open = [file];
  const lexeme = new RegExp(LEXEME);
  for (let match = lexeme.exec(text); match; match = lexeme.exec(text)) {
    const token: Token = { text: match[0], start: match.index, end: lexeme.lastIndex, inside: [] };
    const innermost = open[open.length - 1];
    if (token.text === '/*') {
      lexeme.lastIndex = endOfComment(text, token.end);
    } else if (/^[)\]}]$/.test(token.text) && innermost !== file) {
      innermost.end = token.start;
      open.pop();
    } else if (!token.text.startsWith('//')) {
      innermost.inside.push(token);
      if (token.text in CLOSERS) open.push(token);
    }
  }
  return file.inside;
}

const CLOSERS: Record<string, string | undefined> = Object.setPrototypeOf(
  { '(': ')', '[': ']', '{': '}' },
  null,
);

/** Rust's block comments nest. */
function endOfComment(text: string, from: number): number {
  const mark = /\/\*|\*\//g;
  mark.lastIndex = from;
  for (let depth = 1, match = mark.exec(text); match; match = mark.exec(text)) {
    depth += match[0] === '/*' ? 1 : -1;
    if (depth === 0) return mark.lastIndex;
  }
  return text.length;
}

export const flatten = (tokens: readonly Token[]): Token[] =>
  tokens.flatMap((token) => [token, ...flatten(token.inside)]);

export const wordsIn = (tokens: readonly Token[]): string[] => flatten(tokens).map(({ text }) => text);

/** The tokens as text, spaced in one way however they were written. */
export function spell(tokens: readonly Token[]): string {
  return tokens
    .map(({ text, inside }, i) => {
      const before = tokens[i - 1]?.text ?? '';
      const isSpaced = /^[,;]$/.test(before) || (/\w$/.test(before) && /^\w/.test(text));
      return `${isSpaced ? ' ' : ''}${text}${spell(inside)}${CLOSERS[text] ?? ''}`;
    })
    .join('');
}

/** Splits at the commas that are not between `<` and `>`. */
export function splitList(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === '<') depth++;
    if (token.text === '>') depth--;
    if (token.text === ',' && depth <= 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts.filter((part) => part.length > 0);
}

/** The index after the `<...>` that starts at `from`, or `from` if none does. */
export function pastGenerics(tokens: readonly Token[], from: number): number {
  if (tokens[from]?.text !== '<') return from;
  for (let i = from, depth = 0; i < tokens.length; i++) {
    if (tokens[i].text === '<') depth++;
    if (tokens[i].text === '>' && --depth === 0) return i + 1;
  }
  return from;
}

/** `Heap` for `crate::Heap<32>`. */
export function baseName(type: string): string {
  return /(\w*)\W*$/.exec(type.split('<')[0])?.[1] ?? '';
}
