import type { CFunction, Parameter } from '../outline.js';
import {
  type CType,
  isAsWideAsPointer,
  isInteger,
  isRawPointer,
  resolveType,
  type Typedefs,
} from './types.js';

/** What the glue passes for a parameter. `made` is what the start returned, and `blank` only the user can choose. */
export type Role =
  | (
      | 'heap'
      | 'heapOut'
      | 'made'
      | 'ptr'
      | 'ptrAddress'
      | 'base'
      | 'end'
      | 'size'
      | 'heapSize'
      | 'oldSize'
      | 'count'
      | 'align'
    )
  | ('file' | 'line' | 'zero' | 'blank');

/** A function of the user's, with a role for each of its parameters. */
export interface Call {
  readonly callee: CFunction;
  readonly roles: readonly Role[];
}

export interface Scope {
  readonly typedefs: Typedefs;
  /** The type of the object that the allocator's functions take, if they take one. */
  readonly heap?: CType;
}

const ALIGN = /align|boundary/i;
const SIZE = /size|sz|bytes|len|amount|cap|^(n|nb|s)$/i;
const NOT_BYTES = /block|chunk|elem|item|obj|page|word|unit|order|min|thresh|slot|meta|log|pow/i;
const SCALED = /order|log2?$|shift|level/i;
/** What tells the first size of a heap that grows from its last. */
const FIRST_OR_LAST = /max(imum)?|init(ial)?|start|_/gi;
const OLD = /old|prev|cur|orig/i;
const COUNT = /^(n|num|count|cnt)$|memb|elem|item|count/i;
const LABEL = /file|func|name|tag|label|desc|caller|where|src|loc/i;
const BASE = /base|start|begin|addr|mem|buf/i;
const END = /end|limit|top/i;
/** Parameters for which 0 means "the default" or "the first". */
const OPTIONAL = /flag|opt|index|idx|region|tag|hint|ignore|zero|clear|caller/i;

/**
 * Gives each parameter a role: first those that `wanted` lists, by type and name, then those that any function may
 * have. Undefined if a wanted role has no parameter.
 */
export function bind(callee: CFunction, wanted: readonly Role[], scope: Scope): Call | undefined {
  const { parameters } = callee;
  const types = parameters.map(({ type }) => resolveType(type, scope.typedefs));
  const roles: (Role | undefined)[] = parameters.map(() => undefined);
  const give = (role: Role, fits: (type: CType, parameter: Parameter, at: number) => boolean): boolean => {
    const at = types.findIndex((type, i) => roles[i] === undefined && fits(type, parameters[i], i));
    if (at >= 0) roles[at] = role;
    return at >= 0;
  };
  const named =
    (pattern: RegExp) =>
    (type: CType, { name }: Parameter) =>
      isInteger(type) && pattern.test(name);

  // A string before an integer, with neither named, can only be a file and a line if something else comes first.
  const isLabel = (type: CType, { name }: Parameter, at: number): boolean =>
    type.base === 'char' &&
    type.depth === 1 &&
    (LABEL.test(name) || (at > 0 && !wanted.includes('base') && types[at + 1]?.base === 'int'));
  while (give('file', isLabel));
  give(
    'line',
    (type, { name }, at) =>
      isInteger(type) &&
      (/line/i.test(name) || (roles[at - 1] === 'file' && type.base === 'int' && !SIZE.test(name))),
  );

  const { heap } = scope;
  const rawPointers = types.filter((type, i) => roles[i] === undefined && isRawPointer(type)).length;
  const pointersWanted = wanted.filter((role) => ['ptr', 'base', 'end'].includes(role)).length;
  if (heap && (!isRawPointer(heap) || rawPointers > pointersWanted))
    give('heap', ({ base, depth }) => base === heap.base && depth === heap.depth);
  if (heap) give('heapOut', ({ base, depth }) => base === heap.base && depth === heap.depth + 1);
  const hasAlign = give('align', named(ALIGN));

  const isAddress =
    (pattern: RegExp) =>
    (type: CType, { name }: Parameter) =>
      isAsWideAsPointer(type) && pattern.test(name) && !SIZE.test(name);
  const isPlain = (type: CType, { name }: Parameter): boolean => isInteger(type) && !OPTIONAL.test(name);
  const isHeapSize = (type: CType, { name }: Parameter): boolean =>
    isInteger(type) && (name === '' || SIZE.test(name)) && !NOT_BYTES.test(name);
  const isSetUp = wanted.length === 0 || wanted.includes('base') || wanted.includes('heapSize');
  const finders: Partial<Record<Role, () => boolean>> = {
    align: () => hasAlign,
    ptr: () => give('ptr', isRawPointer),
    ptrAddress: () => give('ptrAddress', (type) => isRawPointer({ ...type, depth: type.depth - 1 })),
    base: () => give('base', isRawPointer) || give('base', isAddress(BASE)),
    end: () =>
      give('end', (type, { name }) => (isRawPointer(type) || isAsWideAsPointer(type)) && END.test(name)),
    oldSize: () => give('oldSize', named(OLD)),
    count: () => give('count', named(COUNT)) || give('count', isPlain),
    size: () =>
      give('size', named(SIZE)) ||
      give('size', (type, each) => isPlain(type, each) && !SCALED.test(each.name)),
    heapSize: () => give('heapSize', isHeapSize),
  };
  if (!wanted.every((role) => finders[role]?.() ?? true)) return undefined;
  // A heap that may grow is given one size as both its first and its last.
  const bareName = (at: number): string | undefined =>
    parameters[at]?.name.replace(FIRST_OR_LAST, '').toLowerCase();
  const sizeName = bareName(roles.indexOf('heapSize'));
  if (sizeName) give('heapSize', (type, _, at) => isInteger(type) && bareName(at) === sizeName);
  // Whoever sets a heap up chooses its options, so there 0 is no safe guess.
  while (!isSetUp && give('zero', (type, { name }) => !type.isRecord && OPTIONAL.test(name)));
  return { callee, roles: roles.map((role) => role ?? 'blank') };
}

export const isComplete = (call: Call | undefined): call is Call =>
  call !== undefined && !call.roles.includes('blank');

/** The first of these lists of roles that accounts for every parameter. */
export function bindFully(callee: CFunction, choices: readonly Role[][], scope: Scope): Call | undefined {
  return choices.map((wanted) => bind(callee, wanted, scope)).find(isComplete);
}
