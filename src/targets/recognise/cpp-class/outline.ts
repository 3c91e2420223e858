/**
 * Reads from the source what a compiler cannot be asked: the names of classes, members and parameters. It is a rough
 * reading, and only suggests calls. The compiler decides which exist, and what types they take.
 */
import {
  isGroup,
  isName,
  pastAngles,
  splitList,
  type Token,
  textOf,
  tokensOf,
  withoutAngles,
} from './tokens.js';

export interface Parameter {
  /** Empty if it has none. */
  readonly name: string;
  readonly type: string;
  readonly initial?: string;
}

export interface Member {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly templateParameters: readonly Parameter[];
}

export interface ClassOutline {
  readonly name: string;
  /** The namespaces and classes around it. */
  readonly scope: readonly string[];
  readonly isNested: boolean;
  readonly file: string;
  /** Undefined unless it is a template. */
  readonly templateParameters?: readonly Parameter[];
  readonly bases: readonly string[];
  inheritsConstructors: boolean;
  /** The public functions, constructors included. */
  readonly members: Member[];
}

interface Definition extends Member {
  readonly owner: string;
  readonly body: string;
}

interface Enumeration {
  readonly name: string;
  readonly scope: readonly string[];
  readonly values: readonly string[];
}

export interface Outline {
  readonly classes: ClassOutline[];
  /** The bodies of member functions, inside their classes or outside. */
  readonly definitions: Definition[];
  readonly enumerations: Enumeration[];
}

interface Place {
  readonly outline: Outline;
  readonly file: string;
  readonly scope: readonly string[];
  readonly owner?: ClassOutline;
  isPublic: boolean;
}

const TYPE_WORD =
  /^(const|volatile|unsigned|signed|int|long|short|char|bool|void|auto|class|typename|struct|__int\d+)$/;
const ATTRIBUTE = /^(alignas|__declspec|__attribute__|[A-Z_]*ALIGN[A-Z_]*)$/;

export function outlineOf(texts: ReadonlyMap<string, string>): Outline {
  const outline: Outline = { classes: [], definitions: [], enumerations: [] };
  for (const [file, text] of texts) readScope(tokensOf(text), { outline, file, scope: [], isPublic: true });
  return outline;
}

function readScope(tokens: readonly Token[], place: Place): void {
  let head: Token[] = [];
  for (const token of tokens) {
    const last = head.at(-1);
    if (token === ':' && (last === 'public' || last === 'protected' || last === 'private')) {
      place.isPublic = last === 'public';
    } else if (token === ';') {
      readFunction(head, undefined, place);
    } else if (isGroup(token, '{') && !(initialisersAt(head) > 0 && (last === '>' || isName(last)))) {
      readBlock(head, token.tokens, place);
    } else {
      head.push(token);
      continue;
    }
    head = [];
  }
}

/** The colon before a constructor's initialisers, or -1. */
function initialisersAt(head: readonly Token[]): number {
  return head.findIndex(
    (token, i) => token === ':' && (isGroup(head[i - 1], '(') || head[i - 1] === 'noexcept'),
  );
}

function readBlock(head: readonly Token[], body: readonly Token[], place: Place): void {
  const { outline, scope } = place;
  if (head.includes('namespace') || head.at(-2) === 'extern') {
    const names = head.includes('namespace') ? head.slice(head.indexOf('namespace') + 1).filter(isName) : [];
    readScope(body, { ...place, scope: [...scope, ...names] });
  } else if (head.includes('enum')) {
    const name = head
      .slice(head.indexOf('enum') + 1)
      .find((token) => token !== 'class' && token !== 'struct');
    const values = splitList(body).map(([value]) => value);
    if (isName(name)) outline.enumerations.push({ name, scope, values: values.filter(isName) });
  } else {
    const owner = classOf(head, place);
    if (!owner) {
      readFunction(head, body, place);
      return;
    }
    outline.classes.push(owner);
    const isPublic = splitTemplate(head).rest.includes('struct');
    readScope(body, { ...place, scope: [...scope, owner.name], owner, isPublic });
  }
}

function splitTemplate(head: readonly Token[]): { parameters?: Parameter[]; rest: readonly Token[] } {
  const start = head.findIndex((token, i) => token === 'template' && head[i + 1] === '<');
  if (start < 0) return { rest: head };
  const end = pastAngles(head, start + 1);
  return { parameters: parametersOf(head.slice(start + 2, end - 1)), rest: head.slice(end) };
}

function classOf(head: readonly Token[], { file, scope, owner }: Place): ClassOutline | undefined {
  const { parameters: templateParameters, rest } = splitTemplate(head);
  const keyword = rest.findIndex((token) => token === 'class' || token === 'struct');
  const colon = rest.includes(':') ? rest.indexOf(':') : rest.length;
  const isAttribute = (token: Token, before: Token | undefined): boolean =>
    isGroup(token, '[') || (isGroup(token, '(') && isName(before) && ATTRIBUTE.test(before));
  const words = rest
    .slice(keyword + 1, colon)
    .filter((token, i, all) => token !== 'final' && token !== 'sealed' && !isAttribute(token, all[i - 1]));
  const name = words.at(-1);
  if (keyword < 0 || !isName(name) || !words.every(isName)) return undefined;
  const bases = splitList(rest.slice(colon + 1)).flatMap(
    (base) => withoutAngles(base).findLast(isName) ?? [],
  );
  const isNested = owner !== undefined;
  return { name, scope, isNested, file, templateParameters, bases, inheritsConstructors: false, members: [] };
}

function readFunction(head: readonly Token[], body: readonly Token[] | undefined, place: Place): void {
  const { owner, outline } = place;
  if (owner && head[0] === 'using' && head.includes('::') && !head.includes('=')) {
    const [base, name] = withoutAngles(head).filter(isName).slice(-2);
    owner.inheritsConstructors ||= base === name || owner.bases.includes(name);
  }
  if (head.includes('friend') || head.includes('~') || head.at(-1) === 'delete') return;
  const { parameters: templateParameters = [], rest } = splitTemplate(head);
  const end = initialisersAt(rest);
  const words = withoutAngles(end < 0 ? rest : rest.slice(0, end));
  // Macros look like functions too. Only names that mean something are ever looked up.
  for (const [i, name] of words.entries()) {
    const list = words[i + 1];
    if (!isName(name) || !isGroup(list, '(')) continue;
    const member = { name, parameters: parametersOf(list.tokens), templateParameters };
    if (owner && place.isPublic) owner.members.push(member);
    const qualifier = words[i - 1] === '::' ? words[i - 2] : owner?.name;
    if (body && isName(qualifier))
      outline.definitions.push({ ...member, owner: qualifier, body: textOf(body) });
  }
}

/** Leaves out a pack, which may always be empty. */
function parametersOf(list: readonly Token[]): Parameter[] {
  const items = splitList(list).filter((item) => !item.includes('...') && textOf(item) !== 'void');
  return items.map((item) => {
    const equals = item.includes('=') ? item.indexOf('=') : item.length;
    const words = item.slice(0, equals).filter((token) => !isGroup(token, '['));
    const last = words.at(-1);
    const hasType = words.slice(0, -1).some((word) => word !== 'const');
    const name = isName(last) && !TYPE_WORD.test(last) && hasType && words.at(-2) !== '::' ? last : '';
    const initial = equals < item.length ? textOf(item.slice(equals + 1)) : undefined;
    return { name, type: textOf(name ? words.slice(0, -1) : words), initial };
  });
}

/** A class and its bases, as far as the source shows them, nearest first. */
export function lineageOf(start: ClassOutline, { classes }: Outline): ClassOutline[] {
  const lineage = new Set([start]);
  for (const { bases } of lineage) {
    for (const base of classes.filter(({ name }) => bases.includes(name))) lineage.add(base);
  }
  return [...lineage];
}

/** The definitions of the nearest class that defines a member of this name. */
export function definitionsOf(
  name: string,
  lineage: readonly ClassOutline[],
  outline: Outline,
): Definition[] {
  const named = outline.definitions.filter((definition) => definition.name === name);
  const declares = (each: ClassOutline): boolean =>
    each.members.some((member) => member.name === name) || named.some(({ owner }) => owner === each.name);
  const nearest = lineage.find(declares);
  return named.filter(({ owner }) => owner === nearest?.name);
}
