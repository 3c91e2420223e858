/** One token of one line, replaced. */
export interface Mutant {
  /** The file, the function, and the line with the change marked. It outlasts edits elsewhere. */
  readonly key: string;
  readonly file: string;
  /** The whole mutated file. */
  text(): string;
}

const BOTH_WAYS = [
  ['<', '<='],
  ['>', '>='],
  ['===', '!=='],
  ['+', '-'],
  ['*', '/'],
  ['&&', '||'],
  ['&', '|'],
  ['<<', '>>'],
  ['+=', '-='],
  ['&=', '|='],
  ['++', '--'],
  ['min', 'max'],
  ['ceil', 'floor'],
  ['true', 'false'],
];
const REPLACEMENTS = new Map([
  ...BOTH_WAYS.flatMap(([one, other]): [string, string][] => [
    [one, other],
    [other, one],
  ]),
  ...Object.entries({ '>>>': '<<', '**': '*', '%': '/', '^': '|', '!': '', '~': '' }),
]);

const TOKEN = /"[^"]*"|`[^`]*`|\/[/*].*|[\w$]+|=>|[=!]==|>>>|<<|>>|\*\*|\+\+|--|&&|\|\||[-+&|<>]=|\S/g;
/** In esbuild's output, the head of a top-level declaration, or of a method one level in. */
const SCOPE =
  /^(?:export )?(?:function|class|const) (\w+)|^ {2}(?:static )?(?!if\b|for\b|while\b)(\w+)\(.*\) \{$/;
/** Self-checks, messages and promises: not what the allocator does. */
const SKIPPED_SCOPE = /^(?:check\w*|walk|corrupt|notLive|hex|guaranteedFit|exactFit|tlsf|pagedTarget)$/;
const SKIPPED_LINE = /^\s*(?:import |\*|require[A-Z]|(?:heap|sizes|guaranteedFit):|const widestPadding)/;

/** Every mutant of a module, given as esbuild prints it: without types, one statement to a line. */
export function mutantsOf(file: string, script: string): Mutant[] {
  const lines = script.split('\n');
  const mutants = new Map<string, Mutant>();
  let scope = '';
  for (const [index, line] of lines.entries()) {
    const head = SCOPE.exec(line);
    scope = head?.[1] ?? head?.[2] ?? scope;
    if (SKIPPED_SCOPE.test(scope) || SKIPPED_LINE.test(line)) continue;
    for (const { 0: token, index: column } of line.matchAll(TOKEN)) {
      const replacement = /^\d+$/.test(token) ? String(Number(token) + 1) : REPLACEMENTS.get(token);
      if (replacement === undefined) continue;
      const withToken = (text: string): string =>
        line.slice(0, column) + text + line.slice(column + token.length);
      let key = `${file} ${scope}: ${withToken(`«${token}→${replacement}»`).trim()}`;
      while (mutants.has(key)) key += ' (again)';
      mutants.set(key, { key, file, text: () => lines.with(index, withToken(replacement)).join('\n') });
    }
  }
  return [...mutants.values()];
}
