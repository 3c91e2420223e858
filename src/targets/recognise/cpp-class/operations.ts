/** Chooses the members that allocate, free and so on, and their arguments. */
import { argumentsFor, isPointer, passed } from './arguments.js';
import { type AlignmentRange, assertedAlignment, isResource, isStub } from './bodies.js';
import { type Job, meaningOf, plainName, rankFor } from './names.js';
import type { Outline } from './outline.js';
import type { Abilities, Call, TypedParameter } from './probe.js';

/**
 * Each is a variable of that name in the glue. `block` is all that the allocating member returned, and `out` is where
 * one that returns a status puts its pointer.
 */
export type Variable = 'out' | 'ptr' | 'block' | 'size' | 'count' | 'old_size' | 'align';

export interface Use {
  readonly call: Call;
  readonly values: readonly string[];
  /** The parameter that takes each variable. */
  readonly takers: Partial<Record<Variable, TypedParameter>>;
}

export interface Operations {
  readonly allocate: Use;
  /** It may be the same as `allocate`. */
  readonly allocateAligned?: Use;
  readonly free?: Use;
  readonly reallocate?: Use;
  readonly reset?: Use;
  readonly markers?: readonly [string, string];
  /** The objects that it hands out, unless it deals in bytes. */
  readonly element?: { readonly size: number; readonly alignment: number };
  /** Members that do nothing, or nothing but complain. */
  readonly stubs: readonly string[];
  /** A member that looks as if it freed, but whose arguments are not understood. */
  readonly unusedFree?: string;
  /** What the allocating member asserts about the alignment. */
  readonly asserted: AlignmentRange;
}

/** `expected` lists what the member may be given, in the order that unnamed numbers are taken to have. */
function variableFor(parameter: TypedParameter, expected: readonly Variable[]): Variable | undefined {
  const { kind, name } = parameter;
  const first = (...some: Variable[]): Variable | undefined => some.find((each) => expected.includes(each));
  if (kind === 'pointerAddress') return first('out');
  if (kind === 'voidPointer' && /\*\s*&$/.test(parameter.type)) return first('out', 'ptr');
  if (isPointer(parameter)) return first('ptr');
  if (kind === 'object' || kind === 'span') return first('block');
  if (kind === 'alignValue') return first('align');
  if (kind !== 'integer') return undefined;
  if (name === '') return expected.find((each) => !['out', 'ptr', 'block'].includes(each));
  const meaning = meaningOf(name);
  if (meaning === 'alignment') return first('align');
  if (meaning === 'old') return first('old_size');
  // A number that must be given, and whose name says nothing, can only be the size.
  if (meaning === 'count' || meaning === 'size' || (!meaning && parameter.initial === undefined))
    return first('count', 'size');
  return meaning === 'total' || meaning === 'unit' ? first('size') : undefined;
}

/** For a parameter that says nothing about the block, such as a tag or the caller's file. */
function fillerFor({ kind, name }: TypedParameter): string | undefined {
  if (kind === 'text') return '"allocfuzz"';
  if (kind === 'choice') return '{}';
  if (kind === 'flag') return 'false';
  return kind === 'integer' && meaningOf(name) === 'extra' ? '0' : undefined;
}

function useOf(call: Call, variables: readonly Variable[]): Use | undefined {
  let expected: readonly Variable[] = variables;
  const taken = call.parameters.map((parameter) => {
    const variable = variableFor(parameter, expected);
    const same: (Variable | undefined)[] =
      variable === 'ptr' || variable === 'block'
        ? ['ptr', 'block']
        : variable === 'count'
          ? ['count', 'size']
          : [variable];
    expected = expected.filter((each) => !same.includes(each));
    return variable;
  });
  const all = call.parameters.map((parameter, i) => {
    const variable = taken[i];
    return variable ? passed(variable, parameter) : fillerFor(parameter);
  });
  const values = argumentsFor(call, all, (i) => taken[i] !== undefined);
  const takers = taken
    .slice(0, values?.length)
    .flatMap((variable, i) => (variable ? [[variable, call.parameters[i]]] : []));
  return values && { call, values, takers: Object.fromEntries(takers) };
}

function callsFor(job: Job, { calls }: Abilities): Call[] {
  return calls
    .filter(({ name }) => rankFor(job, name) >= 0)
    .sort((a, b) => rankFor(job, a.name) - rankFor(job, b.name));
}

const isTemplate = ({ name, spelling }: Call): boolean => spelling !== name;
const isForAligned = ({ name }: Call): boolean => plainName(name).includes('align');

function elementOf({ pointee, parameters }: Call, { candidate }: Abilities): Operations['element'] {
  const isTyped =
    pointee?.isElement ||
    ((pointee?.size ?? 0) > 1 && (parameters.length === 0 || candidate.type.includes('<')));
  return isTyped ? pointee : undefined;
}

/** The best first: one that takes a size in bytes, then a count, then nothing. */
function allocatingUses(abilities: Abilities): Use[] {
  const typed = callsFor('create', abilities).filter((call) => elementOf(call, abilities));
  const uses = [...callsFor('allocate', abilities), ...typed].flatMap((call) => {
    const element = elementOf(call, abilities);
    if (!call.pointee) {
      const use = useOf(call, ['out', 'size', 'align']);
      return use?.takers.out ? use : [];
    }
    if (call.pointee.size > 1 && !element) return [];
    // `allocate(n = 1)` is how a pool of single objects passes for a standard allocator.
    const isSingle =
      typed.includes(call) || (element && !isTemplate(call) && call.parameters[0]?.initial !== undefined);
    return useOf(call, isSingle ? [] : element ? ['count', 'size', 'align'] : ['size', 'align']) ?? [];
  });
  const merit = ({ call, takers }: Use): number =>
    (takers.size ? 4 : takers.count ? 2 : 0) + Number(!isTemplate(call));
  return uses.sort((a, b) => merit(b) - merit(a));
}

function freeingUses(allocate: Use, abilities: Abilities): Use[] {
  const element = elementOf(allocate.call, abilities);
  const { kind } = allocate.call.result;
  const isWrapped = !allocate.takers.out && (kind === 'object' || kind === 'span' || kind === 'owner');
  const variables: Variable[] = [
    'ptr',
    ...(isWrapped ? ['block' as const] : []),
    ...(element ? ['count' as const] : []),
    'size',
    'align',
  ];
  const [raw, typed] = [callsFor('free', abilities), element ? callsFor('destroy', abilities) : []];
  const makesObjects = rankFor('allocate', allocate.call.name) < 0;
  // A standard allocator's `destroy` frees nothing, and a template would free by the size of its argument.
  const calls = (makesObjects ? [...typed, ...raw] : raw.length > 0 ? raw : typed).filter(
    (call) => element || !isTemplate(call),
  );
  return (
    calls
      .flatMap((call) => useOf(call, variables) ?? [])
      // A smart pointer would free its block a second time, unless it is handed back whole.
      .filter(({ takers }) => takers.block ?? (kind !== 'owner' && takers.ptr))
      .sort((a, b) => (a.call.name === b.call.name ? b.values.length - a.values.length : 0))
  );
}

function usesWithoutArguments(job: Job, abilities: Abilities): Use[] {
  return callsFor(job, abilities)
    .flatMap((call) => useOf(call, []) ?? [])
    .filter(({ values }) => values.length === 0);
}

/** Without names, the old size cannot be told from the new. */
function reallocatingUses(abilities: Abilities): Use[] {
  return callsFor('reallocate', abilities)
    .filter(({ result, parameters }) => result.kind === 'voidPointer' && parameters.every(({ name }) => name))
    .flatMap((call) => useOf(call, ['ptr', 'size', 'old_size', 'align']) ?? [])
    .filter(({ takers }) => takers.ptr && takers.size && !takers.align);
}

function alignedTwinOf(first: Use, uses: readonly Use[]): Use | undefined {
  const isAlike = ({ result, pointee }: Call): boolean =>
    result.kind === first.call.result.kind && pointee?.size === first.call.pointee?.size;
  return uses.find(({ takers, call }) => takers.align && (takers.size ?? takers.count) && isAlike(call));
}

/** Undefined if no member allocates. */
export function operationsOf(abilities: Abilities, outline: Outline): Operations | undefined {
  const { candidate, markers } = abilities;
  const uses = allocatingUses(abilities);
  if (uses.length === 0) return undefined;
  const [first] = uses;
  const works = ({ call }: Use): boolean => !isStub(call.name, candidate, outline);
  const element = elementOf(first.call, abilities);
  const allocateAligned = alignedTwinOf(first, uses);

  const byPointer = freeingUses(first, abilities);
  const alignedFree =
    allocateAligned && isForAligned(allocateAligned.call)
      ? byPointer.find(({ call }) => isForAligned(call))
      : undefined;
  const pops = byPointer.length === 0 && /stack/i.test(candidate.lineage[0].name);
  const frees = alignedFree ? [alignedFree] : pops ? usesWithoutArguments('pop', abilities) : byPointer;
  const free = frees.find(works);
  // The glue frees all blocks in one way. If that way depends on how a block was allocated, all are allocated alike.
  const freesAlike = !alignedFree && !free?.takers.align;
  const isSeparate = freesAlike && allocateAligned?.call.name !== first.call.name;
  const mayReallocate = freesAlike && first.call.result.kind === 'voidPointer';
  const resets = [
    ...usesWithoutArguments('reset', abilities),
    ...(isResource(candidate) ? usesWithoutArguments('releaseAll', abilities) : []),
  ];
  const namedFree = candidate.members.find(
    ({ name }) => rankFor('free', name) === 0 && name !== markers?.[1],
  );
  return {
    allocate: isSeparate ? first : (allocateAligned ?? first),
    allocateAligned,
    free,
    reallocate: mayReallocate ? reallocatingUses(abilities).find(works) : undefined,
    reset: resets.find(works),
    markers,
    element,
    stubs: [...new Set([...frees, ...resets].filter((use) => !works(use)).map(({ call }) => call.name))],
    unusedFree: frees.length === 0 ? namedFree?.name : undefined,
    asserted: assertedAlignment((allocateAligned ?? first).call.name, candidate, outline),
  };
}
