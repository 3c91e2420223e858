/** Chooses the members that allocate, free and so on, and their arguments. */
import { argumentsFor, isPointer, passed } from './arguments.js';
import { type Job, meaningOf, plainName, rankFor } from './names.js';
import { definitionsOf, type Outline } from './outline.js';
import type { Abilities, Call, TypedParameter } from './probe.js';

/** Each is a variable of that name in the glue. `block` is all that the allocating member returned. */
export type Variable = 'ptr' | 'block' | 'size' | 'count' | 'old_size' | 'align';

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
  readonly asserted: { readonly least?: number; readonly most?: number };
}

/** A body without `(void)unused;` that is empty, or that stops whatever it is given. */
const STUB =
  /^(return;)?$|^((std::)?(cout|cerr|f?printf)\b[^;]*;)*(\w*assert\w*\((false|0|!")|throw\b|(std::)?abort\()/i;
const UNUSED = /\(void\)\(?\w+\)?;|\w*(UNUSED|UNREFERENCED)\w*\([\w,]*\);|static_cast<void>\(\w+\);/g;
const KNOWN_FIGURES: Partial<Record<string, number>> = {
  'sizeof(void*)': 8,
  'alignof(void*)': 8,
  'alignof(max_align_t)': 16,
};

/** `expected` lists what the member may be given, in the order that unnamed numbers are taken to have. */
function variableFor(parameter: TypedParameter, expected: readonly Variable[]): Variable | undefined {
  const { kind, name } = parameter;
  const first = (...some: Variable[]): Variable | undefined => some.find((each) => expected.includes(each));
  if (isPointer(parameter)) return first('ptr');
  if (kind === 'object' || kind === 'span') return first('block');
  if (kind === 'alignValue') return first('align');
  if (kind !== 'integer') return undefined;
  if (name === '') return expected.find((each) => each !== 'ptr' && each !== 'block');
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
    if (!call.pointee || (call.pointee.size > 1 && !element)) return [];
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
  // A smart pointer frees its own block.
  if (kind === 'owner') return [];
  const isWrapped = kind === 'object' || kind === 'span';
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
  return calls
    .flatMap((call) => useOf(call, variables) ?? [])
    .filter(({ takers }) => takers.ptr ?? takers.block)
    .sort((a, b) => (a.call.name === b.call.name ? b.values.length - a.values.length : 0));
}

function assertedAlignment(bodies: readonly string[]): Operations['asserted'] {
  const bound = (sign: string): number | undefined => {
    const pattern = new RegExp(`assert\\w*\\(+\\w*align\\w*${sign}(\\d+|\\w+\\([\\w*]+\\))[)&,]`, 'i');
    const [, figure] = pattern.exec(bodies.join().replaceAll('std::', '')) ?? [];
    return figure === undefined ? undefined : (KNOWN_FIGURES[figure] ?? (Number(figure) || undefined));
  };
  return { least: bound('>='), most: bound('<=') };
}

/** Undefined if no member allocates. */
export function operationsOf(abilities: Abilities, outline: Outline): Operations | undefined {
  const { lineage } = abilities.candidate;
  const [first, ...others] = allocatingUses(abilities);
  if (!first) return undefined;
  const isResource = lineage.some(({ bases }) => bases.includes('memory_resource'));
  const bodiesOf = (name: string): string[] =>
    definitionsOf(isResource && /^(de)?allocate$/.test(name) ? `do_${name}` : name, lineage, outline).map(
      ({ body }) => body,
    );
  const stubs = new Set<string>();
  const works = ({ call: { name } }: Use): boolean => {
    const bodies = bodiesOf(name);
    if (bodies.length > 0 && bodies.every((body) => STUB.test(body.replace(UNUSED, '')))) stubs.add(name);
    return !stubs.has(name);
  };
  const withoutArguments = (job: Job): Use[] =>
    callsFor(job, abilities)
      .flatMap((call) => useOf(call, []) ?? [])
      .filter(({ values }) => values.length === 0);

  const element = elementOf(first.call, abilities);
  const isAlike = ({ call }: Use): boolean =>
    call.result.kind === first.call.result.kind && call.pointee?.size === first.call.pointee?.size;
  const allocateAligned = [first, ...others].find(
    (use) => use.takers.align && (use.takers.size ?? use.takers.count) && isAlike(use),
  );
  const frees = freeingUses(first, abilities);
  const alignedFree =
    allocateAligned && isForAligned(allocateAligned.call)
      ? frees.find(({ call }) => isForAligned(call))
      : undefined;
  const isStack = /stack/i.test(lineage[0].name);
  const free = [
    ...(alignedFree ? [alignedFree] : frees),
    ...(isStack && frees.length === 0 ? withoutArguments('pop') : []),
  ].find(works);
  // One `free` must suit all blocks, so they come from one member unless it cannot tell them apart.
  const isSeparate = allocateAligned?.call.name !== first.call.name && !alignedFree && !free?.takers.align;
  const allocate = isSeparate ? first : (allocateAligned ?? first);
  const isPlain = !element && allocate.call.result.kind === 'voidPointer' && !alignedFree;
  const reallocate = callsFor('reallocate', abilities)
    .flatMap((call) =>
      isPlain && call.result.kind === 'voidPointer' && call.parameters.every(({ name }) => name)
        ? (useOf(call, ['ptr', 'size', 'old_size', 'align']) ?? [])
        : [],
    )
    .find(
      (use) => use.takers.ptr && use.takers.size && !use.takers.align && !free?.takers.align && works(use),
    );
  const reset = [...withoutArguments('reset'), ...(isResource ? withoutArguments('releaseAll') : [])].find(
    works,
  );
  const asserted = assertedAlignment(bodiesOf((allocateAligned ?? first).call.name));
  return {
    allocate,
    allocateAligned,
    free,
    reallocate,
    reset,
    markers: abilities.markers,
    element,
    stubs: [...stubs],
    unusedFree: free
      ? undefined
      : abilities.candidate.members.find(
          ({ name }) => rankFor('free', name) === 0 && !stubs.has(name) && name !== abilities.markers?.[1],
        )?.name,
    asserted,
  };
}
