/**
 * Lists what a crate declares, by following its modules. It expands no macros and resolves no names, so it only
 * suggests what to try: rustc decides what works.
 */
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type Configuration, effective, featuresFor, holds } from './conditions.js';
import { type Token, tokenize } from './tokens.js';

export interface Module {
  readonly file: string;
  /** Such as `crate::heap`. */
  readonly path: string;
  /** Where in the file a further item can go. */
  readonly end: number;
  /** Whether it is between braces, and not a file of its own. */
  readonly isInline?: boolean;
}

export interface Item {
  /** `fn`, `impl`, `static` and so on; `!` for the call of a macro. */
  readonly keyword: string;
  /** Those after the keyword. */
  readonly tokens: readonly Token[];
  readonly attributes: readonly (readonly Token[])[];
  /** Where the keyword is in the module's file. */
  readonly start: number;
  readonly module: Module;
  /** The features that it depends on. */
  readonly features: readonly string[];
  /** For an `impl` or a `trait`. */
  readonly members: readonly Item[];
}

interface Scope {
  readonly module: Module;
  /** Where the files of its modules are, and where a `#[path]` starts. */
  readonly folder: string;
  readonly pathFolder: string;
  readonly features: readonly string[];
  readonly configuration?: Configuration;
  /** The files of the modules around it, lest one include itself. */
  readonly files: readonly string[];
}

const KEYWORD = /^(fn|impl|trait|struct|enum|union|type|static|const|mod|use|crate|macro_rules|!)$/;
const ENDS_AT_SEMICOLON = /^(type|static|const|use)$/;

/** Without a configuration, it lists all that any build but a test may have. */
export function itemsOf(root: string, configuration?: Configuration): Item[] {
  const module = rootModule(root);
  const folder = dirname(root);
  return itemsInFile({ module, folder, pathFolder: folder, features: [], configuration, files: [] });
}

export function rootModule(file: string): Module {
  return { file, path: 'crate', end: readFileSync(file, 'utf8').length };
}

export const hasAttribute = ({ attributes }: Item, name: string): boolean =>
  attributes.some(([first]) => first.text === name);

export const nameOf = ({ tokens }: Item): string => tokens.find(({ text }) => text !== 'mut')?.text ?? '';

function itemsInFile(scope: Scope): Item[] {
  const { file } = scope.module;
  if (scope.files.includes(file) || !existsSync(file)) return [];
  const text = readFileSync(file, 'utf8');
  const module = { ...scope.module, end: text.length };
  return itemsIn(tokenize(text), { ...scope, module, files: [...scope.files, file] });
}

function itemsIn(tokens: readonly Token[], outer: Scope): Item[] {
  const items: Item[] = [];
  let scope: Scope | undefined = outer;
  let attributes: Token[][] = [];
  for (let i = 0; scope && i < tokens.length; i++) {
    const { text, start } = tokens[i];
    if (text === '#' && tokens[i + 1]?.text === '!') {
      i += 2;
      scope = under(effective(tokens[i]?.inside ?? [], scope.configuration), scope);
    } else if (text === '#') {
      attributes.push(...effective(tokens[++i]?.inside ?? [], scope.configuration));
    } else if (startsItem(tokens, i)) {
      const end = endOfItem(tokens, i);
      const own = under(attributes, scope);
      const rest = tokens.slice(i + 1, end + 1);
      if (own) items.push(...expand({ keyword: text, tokens: rest, attributes, start }, own));
      attributes = [];
      i = end;
    } else if (text === '{' || text === ';') {
      attributes = [];
    }
  }
  return items;
}

function startsItem(tokens: readonly Token[], i: number): boolean {
  const { text } = tokens[i];
  if (text === 'const') return tokens[i + 2]?.text === ':';
  return text === 'crate' ? tokens[i - 1]?.text === 'extern' : KEYWORD.test(text);
}

function endOfItem(tokens: readonly Token[], from: number): number {
  if (tokens[from].text === '!') return from + 1;
  const ends = ENDS_AT_SEMICOLON.test(tokens[from].text) ? [';'] : [';', '{'];
  let end = from;
  // Braces between angle brackets hold a const argument, and no body.
  while (end < tokens.length && !(ends.includes(tokens[end].text) && tokens[end + 1]?.text !== '>')) end++;
  return end;
}

/** The scope within these attributes, or undefined if they leave it out of the build. */
function under(attributes: readonly Token[][], scope: Scope): Scope | undefined {
  const predicates = attributes.flatMap(([name, list]) => (name.text === 'cfg' && list ? [list.inside] : []));
  if (predicates.some((predicate) => holds(predicate, scope.configuration) === false)) return undefined;
  return { ...scope, features: [...scope.features, ...predicates.flatMap(featuresFor)] };
}

function expand(head: Pick<Item, 'keyword' | 'tokens' | 'attributes' | 'start'>, scope: Scope): Item[] {
  const body = head.tokens.at(-1)?.inside ?? [];
  const members = head.keyword === 'impl' || head.keyword === 'trait' ? itemsIn(body, scope) : [];
  const item = { ...head, module: scope.module, features: scope.features, members };
  if (item.keyword === 'mod') return itemsInModule(item, scope);
  if (item.keyword !== '!') return [item];
  // A macro that is given items usually passes them on.
  return [item, ...(body[0]?.text === 'if' ? itemsInBranches(body, scope) : itemsIn(body, scope))];
}

/** The `if #[cfg(..)] { .. } else { .. }` of the cfg-if crate. */
function itemsInBranches(tokens: readonly Token[], scope: Scope): Item[] {
  const items: Item[] = [];
  for (const [i, { text, inside }] of tokens.entries()) {
    if (text !== '{') continue;
    const condition = tokens[i - 1].inside;
    const branch = under(effective(condition, scope.configuration), scope);
    if (!branch) continue;
    items.push(...itemsIn(inside, branch));
    if (scope.configuration) break;
  }
  return items;
}

function itemsInModule({ tokens: [name, body], attributes }: Item, scope: Scope): Item[] {
  if (!body) return [];
  const path = `${scope.module.path}::${name.text}`;
  const given = attributes.find(([first]) => first.text === 'path')?.[2]?.text.replace(/^r?#*"|"#*$/g, '');
  const plain = join(scope.folder, name.text.replace('r#', ''));
  const place = given === undefined ? plain : resolve(scope.pathFolder, given);
  if (body.text === '{') {
    const module = { file: scope.module.file, path, end: body.end, isInline: true };
    return itemsIn(body.inside, { ...scope, module, folder: place, pathFolder: place });
  }
  const file = given ? place : existsSync(`${place}.rs`) ? `${place}.rs` : join(place, 'mod.rs');
  const folder = given || basename(file) === 'mod.rs' ? dirname(file) : place;
  return itemsInFile({ ...scope, module: { file, path, end: 0 }, folder, pathFolder: dirname(file) });
}
