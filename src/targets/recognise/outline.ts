import { withoutComments } from '../native/prototypes.js';

export interface Parameter {
  /** As spelled, without qualifiers. */
  readonly type: string;
  /** Empty if it has none. */
  readonly name: string;
}

interface Guard {
  readonly macro: string;
  readonly isDefined: boolean;
}

export interface CFunction {
  readonly name: string;
  /** Such as `mem::`, or empty. */
  readonly namespace: string;
  readonly returns: string;
  readonly parameters: readonly Parameter[];
  /** Static, or inline without `extern`: no symbol need stand for it. */
  readonly isLocal: boolean;
  /** Its declaration, to be repeated where no header has one. */
  readonly declaration: string;
  /** The `#ifdef` and `#ifndef` branches that it lies in. */
  readonly guards: readonly Guard[];
  /** Absent if it is only declared here. */
  readonly body?: string;
  /** The body without what lies under an `#if` of its own, which may not be compiled. */
  readonly sureBody?: string;
}

/** What a C or C++ file says outside its functions and classes. Macros are not expanded. */
export interface Outline {
  readonly functions: readonly CFunction[];
  readonly typedefs: ReadonlyMap<string, string>;
  readonly includes: readonly { readonly name: string; readonly isQuoted: boolean }[];
  /** The macros that make a single-header library define its functions. */
  readonly implementationMacros: readonly string[];
  /** The macros that it defines, in any branch. */
  readonly macros: readonly string[];
  /** Every word outside braces, directives included. */
  readonly words: ReadonlySet<string>;
  readonly isCpp: boolean;
}

const TOKEN = /^[ \t]*#.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)+'|[{};\n]|[^{};\n"']+|["']/gm;
const ATTRIBUTE = /\b(__attribute__|__declspec)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[\[[^\]]*\]\]/g;
const CALL = /([\w:~]+)\s*\(((?:[^()]|\([^()]*\))*)\)/g;
const QUALIFIER = /\b(const|volatile|register|_*restrict_*|static|extern|_*inline_*|constexpr)\b|"C"/g;
const TYPE_WORD = /^(void|char|short|int|long|unsigned|signed|float|double|bool|_Bool)$/;
const OPEN_SCOPE = /(?:\bnamespace\b\s*([\w:]*)|\bextern\s*"C(?:\+\+)?")\s*$/;

export function outlineOf(source: string): Outline {
  const code = withoutComments(source.replace(/^\uFEFF/, '').replace(/\\\r?\n/g, ' '));
  const { statements, directives } = split(code);
  const heads = statements.map(({ head }) => head).join(';');
  const conditions = directives.filter((line) => /^#\s*(el)?if(?!ndef)/.test(line)).join('\n');
  return {
    functions: statements.flatMap((statement) => functionIn(statement) ?? []),
    typedefs: new Map(statements.flatMap(({ head }) => typedefsIn(head))),
    includes: directives.flatMap((line) => {
      const [, mark, name] = /^#\s*include\s*(["<])([^">]+)/.exec(line) ?? [];
      return name ? { name, isQuoted: mark === '"' } : [];
    }),
    implementationMacros: [...new Set(conditions.match(/\b\w+_IMPL(EMENTATION|EMENT)?_*\b/g))],
    macros: directives.flatMap((line) => /^#\s*define\s+(\w+)/.exec(line)?.[1] ?? []),
    words: new Set(`${heads} ${directives.join(' ')}`.match(/\w+/g)),
    isCpp: /\b(class\s+\w+[^;()]*\{|template\s*<|namespace\s+[\w:]*\s*\{|std::)/.test(
      code.replace(/#\s*if.*__cplusplus[\s\S]*?#\s*endif/g, ''),
    ),
  };
}

interface Statement {
  /** A body in braces is left as `{}` if more follows it, as in a typedef of a struct. */
  readonly head: string;
  readonly body?: string;
  readonly sureBody?: string;
  readonly namespace: string;
  readonly guards: readonly Guard[];
}

function guardOf(directive: string): Guard | undefined {
  const [, negation, macro] = /^\s*#\s*if(?:(n)def|def|\s+defined)[\s(]+(\w+)[\s)]*$/.exec(directive) ?? [];
  return macro ? { macro, isDefined: !negation } : undefined;
}

/** Cuts code into its top-level statements. Every branch of an `#if` is read, except that of `#if 0`. */
function split(code: string): { statements: Statement[]; directives: string[] } {
  const statements: Statement[] = [];
  const directives: string[] = [];
  const scopes: string[] = [];
  const conditions: { depth: number; head: string; isDead: boolean; guard?: Guard }[] = [];
  let [head, body, sureBody, depth] = ['', '', '', 0];
  const finish = (withBody?: string): void => {
    const namespace = scopes.map((scope) => scope && `${scope}::`).join('');
    statements.push({
      head: head.replace(ATTRIBUTE, ' ').trim(),
      body: withBody,
      sureBody: withBody && sureBody,
      namespace,
      guards: conditions.flatMap(({ guard }) => guard ?? []),
    });
    head = '';
  };
  for (const [token] of code.matchAll(TOKEN)) {
    const directive = /^\s*#\s*(\w*)\s*(.*)/.exec(token);
    if (directive) {
      const [, word, rest] = directive;
      const open = conditions.at(-1);
      if (word.startsWith('if'))
        conditions.push({ depth, head, isDead: rest.trim() === '0', guard: guardOf(token) });
      if (word === 'endif') conditions.pop();
      if (word.startsWith('el') && open?.guard)
        open.guard = { ...open.guard, isDefined: !open.guard.isDefined };
      // Each branch may open the same brace.
      if (word.startsWith('el') && open) [depth, head, open.isDead] = [open.depth, open.head, false];
    }
    if (conditions.some(({ isDead }) => isDead)) continue;
    if (directive) directives.push(token.trim());
    else if (depth > 0) {
      depth += token === '{' ? 1 : token === '}' ? -1 : 0;
      if (conditions.every((open) => open.depth === 0)) sureBody += token;
      if (depth > 0) body += token;
      else if (/^[^=]*\)[^=]*$/.test(head) && !/\btypedef\b/.test(head)) finish(body);
      else head += '{}';
    } else if (token === '{') {
      const scope = OPEN_SCOPE.exec(head);
      sureBody = '';
      if (scope) scopes.push(scope[1] ?? '');
      [head, body, depth] = scope ? ['', '', 0] : [head, '', 1];
    } else if (token === '}') scopes.pop();
    else if (token === ';') finish();
    else head += token;
  }
  return { statements, directives };
}

const tidy = (type: string): string =>
  type
    .replace(QUALIFIER, ' ')
    .replace(/\s*([*&])\s*/g, '$1')
    .replace(/\s+/g, ' ')
    .trim();

function functionIn({ head, body, sureBody, namespace, guards }: Statement): CFunction | undefined {
  // A word in capitals before brackets is taken for a macro, such as one that stands for attributes.
  const call = [...head.matchAll(CALL)].find(([, name]) => /[a-z]/.test(name));
  if (!call || call[1].includes(':')) return undefined;
  const before = head.slice(0, call.index).replace(CALL, ' ');
  if (/[=<{(]|\b(typedef|operator|using)\b/.test(before)) return undefined;
  const parameters = call[2].split(/,(?![^()]*\))/).map(parameterOf);
  return {
    name: call[1],
    namespace,
    returns: returnTypeIn(before),
    parameters: parameters.filter(({ type }) => type !== '' && type !== 'void'),
    isLocal: /\b(static|_*inline_*)\b/.test(before) && !/\bextern\s+_*inline/.test(before),
    declaration: `${before} ${call[0]};`.replace(/\s+/g, ' ').replace('* ', '*').trim(),
    guards,
    body,
    sureBody,
  };
}

/** The last word and its stars, passing over macros such as a calling convention if there is another word. */
function returnTypeIn(before: string): string {
  const words = tidy(before).match(/\w+/g) ?? [];
  const word = words.findLast((each) => /[a-z]/.test(each)) ?? words.at(-1) ?? 'int';
  return word + before.replace(/[^*]/g, '');
}

function parameterOf(text: string): Parameter {
  const pointed = /\(\s*\*\s*(\w*)\s*\)/.exec(text);
  if (pointed) return { type: 'function*', name: pointed[1] };
  const stars = text.includes('[') ? '*' : '';
  const spelled = tidy(text.replace(/\[.*|=.*/s, ''));
  const [, type, name] = /^(.*[ *&])(\w+)$/.exec(spelled) ?? [];
  const isNamed = name !== undefined && !TYPE_WORD.test(name) && !/^(struct|enum|union) $/.test(type);
  return isNamed ? { type: type.trim() + stars, name } : { type: spelled + stars, name: '' };
}

function typedefsIn(head: string): [string, string][] {
  const [, alias, aliased] = /^using\s+(\w+)\s*=(.*)/s.exec(head) ?? [];
  if (alias) return [[alias, tidy(aliased)]];
  const [, rest] = /\btypedef\b([^()]*)$/.exec(head) ?? [];
  if (!rest) return [];
  const [first, ...others] = rest.split(',');
  const name = /\w+\s*$/.exec(first)?.[0].trim() ?? '';
  const { type } = parameterOf(
    first.replace(/\b(struct|union|enum)\s*\{\}/, `$1 ${name} `).replace('{}', ' '),
  );
  const base = type.replace(/\*+$/, '');
  const more = others.map((other): [string, string] => [
    other.replace(/\W/g, ''),
    base + other.replace(/[^*]/g, ''),
  ]);
  return [[name, type], ...more];
}
