import { isDeepStrictEqual } from 'node:util';
import type { CFunction } from '../outline.js';
import { bind, type Call, isComplete, type Role, type Scope } from './calls.js';
import { plainName, stemOf, wordsOf } from './names.js';
import { isRawPointer, resolveType } from './types.js';

const STARTS = /init(?:iali[sz]e)?|create|setup|embed|new|make|open/;
const ADDS = /(?:add|assign|define)(?:mem|region|pool|block|heap|area)/;
const SELECTS = /set(?:current|active|default|global)?|use|select|activate/;
const STOPS = /deinit|uninit|reinit|isinit|initiali[sz]ed/;
/** With only these beside its verb, a name is about the allocator as a whole, and not one of its lists or locks. */
const GENERAL =
  /^(my|the|heap|memory|mem|m?alloc(ator)?|pool|arena|region|buffer|buf|manager|system|with|from|in|static|mm|s)*$/;

/** From the best way to start an allocator to the worst: a heap that it is handed has guard bytes. */
const FORMS: Role[][] = [['base', 'heapSize'], ['base', 'end'], ['heapSize'], []];

/** The calls that start an allocator, and what is still unclear about them. */
export interface SetUp {
  readonly calls: readonly Call[];
  readonly doubt?: string;
}

function takesRegion({ roles }: Call): boolean {
  return roles.includes('base');
}

export function findSetUp(malloc: CFunction, functions: readonly CFunction[], scope: Scope): SetUp {
  const stem = plainName(stemOf(malloc.name));
  const { heap, typedefs } = scope;
  const isGeneral = ({ name }: CFunction, verb: RegExp): boolean =>
    [plainName(name), plainName(name).replace(stem, '')].some((each) => GENERAL.test(each.replace(verb, '')));
  const isAboutAllocator = (callee: CFunction, verb: RegExp): boolean => {
    const name = plainName(callee.name);
    if (!verb.test(name) || STOPS.test(name)) return false;
    const types = [callee.returns, ...callee.parameters.map(({ type }) => type)];
    const hasHeap = types.some((type) => resolveType(type, typedefs).base === heap?.base);
    if (heap && !hasHeap) return false;
    if (isGeneral(callee, verb)) return true;
    // One that the allocator calls itself is a part of it, such as `init_block`.
    const isInner = functions.some((other) => calls(other, callee));
    const isOfFamily = heap
      ? !isRawPointer(heap)
      : stem.length > 1 && wordsOf(callee.name).length <= 2 && name.includes(stem);
    return isOfFamily && !isInner && !/new|make|open/.test(name);
  };
  /** Where requests go to a current allocator, the function that makes the result of `maker` that one. */
  const selectorFor = (maker: CFunction): CFunction | undefined => {
    const made = resolveType(maker.returns, typedefs);
    if (heap || made.depth !== 1 || isRawPointer(made)) return undefined;
    return functions.find(
      (each) =>
        SELECTS.test(plainName(each.name)) &&
        isGeneral(each, SELECTS) &&
        !each.isLocal &&
        each.parameters.length === 1 &&
        isDeepStrictEqual(resolveType(each.parameters[0].type, typedefs), made),
    );
  };
  const reached = reachedFrom(malloc, functions);
  /**
   * An allocator that starts itself at its first request must not be started twice. A public function that is handed
   * a region is for the user to call, even if the allocator falls back on a region of its own.
   */
  const startsItselfWith = (callee: CFunction): boolean =>
    reached.has(callee) && (callee.isLocal || callee.parameters.length < 2);
  const formsOf = (verb: RegExp): { call: Call; rank: number }[] =>
    functions
      .filter((callee) => isAboutAllocator(callee, verb) && !startsItselfWith(callee))
      // Without a heap object, what returns a pointer to a struct makes some other thing, unless that can be selected.
      .filter(
        (callee) =>
          heap ||
          selectorFor(callee) ||
          !/new|make|create/i.test(callee.name) ||
          !callee.returns.includes('*') ||
          isRawPointer(resolveType(callee.returns, typedefs)),
      )
      .flatMap((callee) => {
        const bound = FORMS.map((wanted) => bind(callee, wanted, scope));
        const form = bound.findIndex(Boolean);
        const call = bound[form];
        if (!call) return [];
        const demerits = [
          !isComplete(call),
          form >= 2,
          form === 3,
          callee.isLocal,
          !isGeneral(callee, verb),
          !plainName(callee.name).includes(stem),
          call.roles.includes('align'),
        ];
        return { call, rank: demerits.reduce((rank, demerit) => rank * 2 + Number(demerit), 0) };
      })
      .sort((a, b) => a.rank - b.rank);

  const starts = formsOf(STARTS);
  const [best, next] = starts;
  // Where one function readies the object and another gives it memory, the first is not enough.
  const isSized = ({ roles }: Call): boolean => roles.includes('base') || roles.includes('heapSize');
  const second = starts.find(
    ({ call }) =>
      isSized(call) &&
      call.roles.includes('heap') &&
      !isSized(best.call) &&
      !calls(best.call.callee, call.callee),
  )?.call;
  const region = formsOf(ADDS).find(({ call }) => takesRegion(call) || !best)?.call ?? second;
  const needsRegion = region && !(best && isSized(best.call));
  const selector = best && selectorFor(best.call.callee);
  const selection: Call[] = selector ? [{ callee: selector, roles: ['made'] }] : [];
  const doubt =
    best &&
    next?.rank === best.rank &&
    `whether ${best.call.callee.name} or ${next.call.callee.name} starts it`;
  return {
    calls: [...(best ? [best.call] : []), ...selection, ...(needsRegion ? [region] : [])],
    doubt: doubt || undefined,
  };
}

/** The names that a body calls. */
function calledIn(body = ''): Set<string> {
  return new Set(body.match(/\b\w+(?=\s*\()/g));
}

function calls(caller: CFunction, callee: CFunction): boolean {
  const { body } = caller;
  return caller !== callee && body?.includes(callee.name) === true && calledIn(body).has(callee.name);
}

function reachedFrom(start: CFunction, functions: readonly CFunction[]): Set<CFunction> {
  const reached = new Set([start]);
  for (const caller of reached) {
    const names = calledIn(caller.sureBody ?? caller.body);
    for (const callee of functions) if (names.has(callee.name)) reached.add(callee);
  }
  return reached;
}
