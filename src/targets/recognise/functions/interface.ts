import type { CFunction } from '../outline.js';
import { bind, bindFully, type Call, isComplete, type Role, type Scope } from './calls.js';
import { familiesOf, plainName, type Verb, wordsOf } from './names.js';
import { findSetUp, type SetUp } from './set-up.js';
import { isRawPointer, resolveType, type Typedefs } from './types.js';

/** The functions of one allocator, whatever they are called. */
export interface Interface {
  readonly calls: Partial<Record<Verb, Call>> & { readonly malloc: Call };
  readonly setUp: SetUp;
  readonly scope: Scope;
  /** Whether a function that frees is named after the one that allocates. If not, this may be a mere helper. */
  readonly isPair: boolean;
}

const COMPANIONS: Record<Exclude<Verb, 'malloc'>, Role[][]> = {
  free: [['ptr'], ['ptr', 'size'], ['ptrAddress']],
  realloc: [
    ['ptr', 'size'],
    ['ptr', 'oldSize', 'size'],
  ],
  calloc: [['count', 'size']],
  alignedAlloc: [['align', 'size']],
  usableSize: [['ptr']],
  reset: [[]],
};

/** Words that could mean anything. They count only where one function takes and one gives back. */
const TAKES = /^(get|req|request|take|obtain|acquire|reserve|grab|new)$/;
const GIVES_BACK = /^(put|rel|give|return|del|delete|drop)$/;

export const saysAlloc = (name: string): boolean =>
  /alloc/i.test(name) && !/realloc|dealloc|(^|_)[cz]alloc/i.test(name);

/** By its name and its result. */
export function mayAllocate({ name, returns, isLocal }: CFunction): boolean {
  return (
    saysAlloc(name) || (returns === 'void*' && !isLocal && wordsOf(name).some((word) => TAKES.test(word)))
  );
}

/** The allocator whose `malloc` this is, if it can be one. `functions` are those that glue could call. */
export function interfaceOf(
  callee: CFunction,
  functions: readonly CFunction[],
  typedefs: Typedefs,
): Interface | undefined {
  const typeOf = (spelled: string) => resolveType(spelled, typedefs);
  if (!mayAllocate(callee) || !isRawPointer(typeOf(callee.returns))) return undefined;
  const unbound = bind(callee, ['size'], { typedefs });
  const heap = callee.parameters
    .map(({ type }) => typeOf(type))
    .find(({ depth }, at) => depth === 1 && unbound?.roles[at] === 'blank');
  const scope = { typedefs, heap };
  const malloc = bind(callee, ['size'], scope);
  if (!malloc || (!isComplete(malloc) && /calloc/i.test(callee.name))) return undefined;

  const fitting = (verb: keyof typeof COMPANIONS, isNamed: (families: string[]) => boolean): Call[] =>
    functions
      .filter(({ name }) => isNamed(familiesOf(name, verb)))
      .flatMap((each) => bindFully(each, COMPANIONS[verb], scope) ?? [])
      .filter(({ roles }) => verb === 'alignedAlloc' || !roles.includes('align'));
  const families = familiesOf(callee.name, 'malloc');
  const companion = (verb: keyof typeof COMPANIONS): Call | undefined =>
    fitting(verb, (theirs) => theirs.some((family) => families.includes(family)))[0];

  // To leave out a free that is hard to call would hide its faults, so it is kept with its blanks.
  const awkward = functions
    .filter(({ name }) => familiesOf(name, 'free').some((family) => families.includes(family)))
    .flatMap((each) => bind(each, ['ptr'], scope) ?? []);
  const paired = companion('free') ?? awkward.at(0);
  const anyFree = fitting('free', (theirs) => theirs.length > 0).filter(({ callee: free }) => !free.isLocal);
  // Where aligned blocks have a free of their own, the plain one may not take them.
  const freesAlignedApart = anyFree.some(
    (each) => each.callee !== paired?.callee && /align/.test(plainName(each.callee.name)),
  );
  const givers = functions
    .filter(({ name, isLocal }) => !isLocal && wordsOf(name).some((word) => GIVES_BACK.test(word)))
    .flatMap((each) => bindFully(each, COMPANIONS.free, scope) ?? []);
  const free = paired ?? [anyFree, givers].find(({ length }) => length === 1)?.[0];
  if (!saysAlloc(callee.name) && !(free && !malloc.roles.includes('blank'))) return undefined;
  const calls = {
    malloc,
    free,
    realloc: companion('realloc'),
    calloc: companion('calloc'),
    alignedAlloc: malloc.roles.includes('align')
      ? malloc
      : freesAlignedApart
        ? undefined
        : companion('alignedAlloc'),
    usableSize: companion('usableSize'),
    reset: companion('reset'),
  };
  return { calls, scope, setUp: findSetUp(callee, functions, scope), isPair: paired !== undefined };
}

/** What only the user can say about an allocator. Glue cannot be finished without it. */
export function blanksOf({ calls, setUp, scope }: Interface): string[] {
  const unknown = [...setUp.calls, calls.malloc, ...(calls.free ? [calls.free] : [])].flatMap(
    ({ callee, roles }) => {
      const names = callee.parameters.flatMap(({ name, type }, at) =>
        roles[at] === 'blank' ? name || type : [],
      );
      return names.length > 0 ? `what to pass to ${callee.name} as ${names.join(' and ')}` : [];
    },
  );
  const lacksHeap = scope.heap && isRawPointer(scope.heap) && setUp.calls.length === 0;
  return [
    ...unknown,
    ...(setUp.doubt ? [setUp.doubt] : []),
    ...(lacksHeap ? [`how to make the heap that ${calls.malloc.callee.name} takes`] : []),
  ];
}
