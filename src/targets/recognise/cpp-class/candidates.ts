import { InputError } from '../../../input-error.js';
import { meaningOf, rankFor } from './names.js';
import {
  type ClassOutline,
  definitionsOf,
  lineageOf,
  type Member,
  type Outline,
  type Parameter,
} from './outline.js';
import { isGroup, isName, splitList, textOf, tokensOf, withoutAngles } from './tokens.js';

/** A class that may be an allocator. */
export interface Candidate {
  /** As `--type` takes it, with template arguments. */
  readonly type: string;
  /** The class and its bases. */
  readonly lineage: readonly ClassOutline[];
  readonly constructors: readonly Member[];
  readonly members: readonly Member[];
  /** The one size of its blocks, if a template argument gives it. */
  readonly unit?: number;
  /** The constructor's arguments, if the user gave them. */
  readonly given?: readonly string[];
  /** Why its template arguments cannot be chosen. */
  readonly obstacle?: string;
}

/** The size of a block, where a pool lets its user choose. It holds a header or two, and suits any plain type. */
export const UNIT = 64;
/** `alignof(std::max_align_t)`, which is what `new` and `std::pmr` ask for. */
export const USUAL_ALIGNMENT = 16;
export const OBJECT = 'allocfuzz::Object';
const TEMPLATE_COUNT = 256;
const TEMPLATE_BYTES = 65536;
/** For the `N` of `Pool<T, N>`, which may count objects or bytes. */
const TEMPLATE_COUNT_OR_BYTES = 4096;

const unnamed = (name: string, ...types: string[]): Member => ({
  name,
  parameters: types.map((type) => ({ name: '', type })),
  templateParameters: [],
});

/** What a class may inherit from a base whose source is not at hand, such as `std::pmr::memory_resource`. */
const STANDARD_MEMBERS = [
  unnamed('allocate', 'size_t', 'size_t'),
  unnamed('allocate', 'size_t'),
  unnamed('deallocate', 'void*', 'size_t', 'size_t'),
  unnamed('deallocate', 'void*', 'size_t'),
];

export function isTypeParameter({ type }: Parameter): boolean {
  return !/\b(\w*(size|int|uint)\w*|[ui]\d+|unsigned|long|short|bool|auto)\b/i.test(type);
}

export function numberIn(text: string | undefined): number | undefined {
  const value = Number(text?.replace(/[ul]+$/i, ''));
  return Number.isSafeInteger(value) && value > 0 ? value : undefined;
}

/** A declaration may leave its parameters unnamed where the definition names them. */
function withNames(member: Member, lineage: readonly ClassOutline[], outline: Outline): Member {
  const twins = definitionsOf(member.name, lineage, outline).filter(
    ({ parameters }) => parameters.length === member.parameters.length,
  );
  if (twins.length !== 1) return member;
  const parameters = member.parameters.map((each, i) => ({
    ...each,
    name: each.name || twins[0].parameters[i].name,
  }));
  return { ...member, parameters };
}

function membersOf(
  lineage: readonly ClassOutline[],
  outline: Outline,
): Pick<Candidate, 'constructors' | 'members'> {
  const last = lineage.findIndex(({ inheritsConstructors }) => !inheritsConstructors);
  const constructors = lineage.slice(0, last < 0 ? undefined : last + 1).flatMap(({ name, members }) => {
    const copies = ({ parameters }: Member): boolean => parameters[0]?.type.split(/\W/).includes(name);
    return members.filter((member) => member.name === name && !copies(member));
  });
  // A member hides those of its name in the bases.
  const members = lineage.flatMap((each, i) =>
    each.members.filter(
      ({ name }) =>
        !lineage.slice(0, i).some((nearer) => nearer.members.some((other) => other.name === name)),
    ),
  );
  const hasUnseenBase = lineage.some(({ bases }) =>
    bases.some((base) => /resource|alloc/i.test(base) && !lineage.some(({ name }) => name === base)),
  );
  const inherited = STANDARD_MEMBERS.filter(
    ({ name }) => hasUnseenBase && !members.some((member) => member.name === name),
  );
  return {
    constructors: [...constructors, unnamed(lineage[0].name)].map((member) =>
      withNames(member, lineage, outline),
    ),
    members: [...members.map((member) => withNames(member, lineage, outline)), ...inherited],
  };
}

/** Which template parameter, if any, is the one size of all blocks. */
function unitAmong(parameters: readonly Parameter[], members: readonly Member[]): number {
  if (parameters.some((each) => isTypeParameter(each) && each.initial === undefined)) return -1;
  const meanings = parameters.map((each) => (isTypeParameter(each) ? undefined : meaningOf(each.name)));
  const takesSize = members.some(({ name, parameters: [first] }) => rankFor('allocate', name) >= 0 && first);
  if (takesSize && !meanings.includes('count')) return -1;
  return meanings.includes('unit') ? meanings.indexOf('unit') : meanings.indexOf('size');
}

function templateArgument(parameter: Parameter, position: number, isTyped: boolean): string | undefined {
  if (isTypeParameter(parameter)) {
    const isPart =
      /alloc|policy|parent|lock$|mutex|backing|upstream|base|strategy|traits|derived|arena|config/i;
    return position === 0 && !isPart.test(parameter.name) ? OBJECT : undefined;
  }
  if (/\bbool\b/.test(parameter.type)) return 'false';
  const meaning = meaningOf(parameter.name);
  if (meaning === 'alignment') return String(USUAL_ALIGNMENT);
  if (meaning === 'least') return String(UNIT);
  const largest = /(8|char)/.test(parameter.type)
    ? 64
    : /16|short/.test(parameter.type)
      ? 16384
      : TEMPLATE_BYTES;
  if (meaning === 'count') return String(Math.min(TEMPLATE_COUNT, largest));
  if (meaning !== 'size' && meaning !== 'total' && meaning !== 'unit') return undefined;
  return String(Math.min(isTyped ? TEMPLATE_COUNT_OR_BYTES : TEMPLATE_BYTES, largest));
}

function candidateOf(
  found: ClassOutline,
  outline: Outline,
  name: string,
  chosen?: readonly string[],
): Candidate {
  const lineage = lineageOf(found, outline);
  const known = { lineage, ...membersOf(lineage, outline) };
  const parameters = found.templateParameters;
  if (!parameters) return { ...known, type: chosen ? `${name}<${chosen.join(', ')}>` : name };

  const unitAt = unitAmong(parameters, known.members);
  const isOpen = ({ initial }: Parameter, i: number): boolean =>
    initial === undefined || (i === unitAt && !numberIn(initial));
  const isTyped = parameters.some((each) => isTypeParameter(each) && each.initial === undefined);
  const values: readonly (string | undefined)[] =
    chosen ??
    parameters
      .slice(0, parameters.findLastIndex(isOpen) + 1)
      .map((each, i) => (i === unitAt ? String(UNIT) : templateArgument(each, i, isTyped)));
  const missing = parameters[values.indexOf(undefined)];
  const type = `${name}<${values.map((value, i) => value ?? parameters[i].name).join(', ')}>`;
  if (missing)
    return { ...known, type, obstacle: `needs its template argument ${missing.name}: give it with --type` };
  return { ...known, type, unit: numberIn(values[unitAt] ?? parameters[unitAt]?.initial) };
}

const qualifiedName = ({ scope, name }: ClassOutline): string => [...scope, name].join('::');

/** The classes of these files that have a member with the name of an allocating one. */
export function candidatesIn(files: readonly string[], outline: Outline): Candidate[] {
  const classes = outline.classes.filter(({ file, isNested }) => files.includes(file) && !isNested);
  // Both sides of an #if may define one class.
  const distinct = new Map(classes.map((each) => [qualifiedName(each), each]));
  return [...distinct]
    .map(([name, found]) => candidateOf(found, outline, name))
    .filter(({ members, lineage }) => {
      const has = (job: 'allocate' | 'create'): boolean =>
        members.some(({ name }) => rankFor(job, name) >= 0);
      return has('allocate') || (has('create') && /pool|alloc|slab|free_?list/i.test(lineage[0].name));
    });
}

/** The class that `--type` names: `Heap`, `mem::Pool<int, 8>` or `Heap(base, size, Fit::best)`. */
export function candidateNamed(type: string, outline: Outline): Candidate {
  const tokens = tokensOf(type);
  const last = tokens.at(-1);
  const given = isGroup(last, '(') ? splitList(last.tokens).map(textOf) : undefined;
  const spelled = given ? tokens.slice(0, -1) : tokens;
  const words = withoutAngles(spelled);
  const name = textOf(words).replace(/^::/, '');
  const isWellFormed = words.every((word) => word === '::' || isName(word)) && !/[;#\n]/.test(type);
  const matches = outline.classes.filter((each) => {
    const full = qualifiedName(each);
    return isWellFormed && (`::${full}`.endsWith(`::${name}`) || name.endsWith(`::${full}`));
  });
  const names = [...new Set(matches.map(qualifiedName))];
  const full = names.includes(name) || names.length !== 1 ? name : names[0];
  const found = matches.find((each) => qualifiedName(each) === full);
  if (!found) {
    const files = [...new Set(outline.classes.map(({ file }) => file))];
    const others = names.length > 0 ? names : candidatesIn(files, outline).map((each) => each.type);
    const advice =
      others.length > 0 ? `Choose from ${others.join(', ')}.` : 'Name the header that defines it.';
    throw new InputError(
      `--type ${type} names ${names.length > 0 ? 'several classes' : 'no class of these files'}. ${advice}`,
    );
  }
  const chosen = spelled.includes('<')
    ? splitList(spelled.slice(spelled.indexOf('<') + 1, -1)).map(textOf)
    : undefined;
  // A namespace that a macro opens is known only to the user.
  return { ...candidateOf(found, outline, name.length > full.length ? name : full, chosen), given };
}
