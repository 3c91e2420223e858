/** Chooses how to make the allocator: a constructor, perhaps an `Init`, and their arguments. */
import { argumentsFor, HEAP_BITS, isPointer, limitOf, passed } from './arguments.js';
import { type Candidate, numberIn, UNIT, USUAL_ALIGNMENT } from './candidates.js';
import { type Meaning, meaningOf, rankFor } from './names.js';
import { definitionsOf, type Outline } from './outline.js';
import type { Abilities, Call, TypedParameter } from './probe.js';

type Role = Meaning | 'base' | 'end' | 'span' | 'upstream' | 'other';

/** A constructor, an `Init`, or a function that gives a singleton. */
export interface Step {
  readonly call: Call;
  /** C++ in terms of `base` and `size`. */
  readonly values: readonly string[];
  readonly roles: readonly (Role | undefined)[];
}

export interface Construction {
  readonly make: Step;
  readonly isSingleton: boolean;
  readonly init?: Step;
  /** The one size of all blocks, if an argument sets it. */
  readonly unit?: number;
  /** The alignment that it is made with. It cannot be expected to serve a larger one. */
  readonly alignment?: number;
  /** The largest heap whose figures fit the parameters, if that is a limit at all. */
  readonly largestHeap?: number;
}

/** What the allocating member says about the class. */
export interface Shape {
  readonly takesSize: boolean;
  readonly takesAlignment: boolean;
  /** The size of the objects that it returns, if it is typed. */
  readonly elementSize?: number;
}

interface Context extends Shape {
  readonly candidate: Candidate;
  readonly outline: Outline;
}

const MEMORY_ROLES: readonly (Role | undefined)[] = ['base', 'end', 'span', 'total', 'unit', 'count'];

function roleOf(parameter: TypedParameter, { elementSize }: Context): Role | undefined {
  const { kind, name, bits } = parameter;
  if (kind === 'span') return 'span';
  if (kind === 'resource') return 'upstream';
  if (kind === 'pointerAddress') return undefined;
  if (kind === 'typedPointer' && !(elementSize && /^(T|value_type|pointer)\b/.test(parameter.type)))
    return undefined;
  if (isPointer(parameter)) return /name|label|user|context/i.test(name) ? undefined : 'base';
  if (kind === 'object') return /\bstring(_view)?\b/.test(parameter.type) ? 'other' : undefined;
  if (kind === 'alignValue') return 'alignment';
  if (kind !== 'integer') return 'other';
  const meaning = name === '' ? 'size' : meaningOf(name);
  if (meaning === 'address') return /ptr/.test(parameter.type) || bits === 64 ? 'base' : undefined;
  return meaning === 'old' || meaning === 'scaled' ? undefined : meaning;
}

/** Settles what a plain "size" or "block size" measures, from the company that it keeps. */
function rolesOf({ parameters }: Call, context: Context): (Role | undefined)[] {
  const { takesSize, elementSize, candidate } = context;
  const roles = parameters.map((parameter) => roleOf(parameter, context));
  const rename = (from: Role, to: Role): void => {
    if (roles.includes(from)) roles[roles.indexOf(from)] = to;
  };
  const second = roles.indexOf('base', roles.indexOf('base') + 1);
  if (second > 0) roles[second] = /end|last|limit|^$/i.test(parameters[second].name) ? 'end' : undefined;
  const numbers = parameters.filter(({ kind }) => kind === 'integer');
  if (numbers.length === 1 && numbers[0].initial === undefined && !meaningOf(numbers[0].name))
    roles[parameters.indexOf(numbers[0])] = 'size';
  // Two numbers without names could be anything.
  if (parameters.filter(({ name }, i) => name === '' && roles[i] === 'size').length > 1)
    return roles.map(() => undefined);

  const hasRawBuffer = parameters.some(({ kind }, i) => roles[i] === 'base' && kind !== 'typedPointer');
  const isFixed = !takesSize || /fixed|slab/i.test(candidate.lineage[0].name);
  const needsUnit = !elementSize && !candidate.unit && !roles.includes('unit');
  if (elementSize ? !hasRawBuffer : !takesSize && !needsUnit && !hasRawBuffer && !roles.includes('count')) {
    // Fewer bytes than were meant do no harm, where more objects than were meant might.
    rename('size', 'count');
  }
  if (elementSize) rename('unit', roles.includes('count') ? 'unit' : 'total');
  if (needsUnit && (roles.includes('count') || (!takesSize && !hasRawBuffer))) rename('size', 'unit');
  const isAlone = !roles.some((role) => role !== 'unit' && (role === 'size' || MEMORY_ROLES.includes(role)));
  if (isAlone && !isFixed) rename('unit', 'total');
  if (hasRawBuffer && !roles.some((role) => ['size', 'total', 'end', 'count'].includes(role ?? '')))
    rename('unit', 'total');
  return roles.map((role) => (role === 'size' ? 'total' : role));
}

/** The first value that stands for a real choice. */
function choiceFor({ type }: TypedParameter, { outline, candidate }: Context): string {
  const words = type.split(/\W+/);
  const named = outline.enumerations.filter(({ name }) => words.includes(name));
  const own = named.find(({ scope }) => candidate.lineage.some(({ name }) => name === scope.at(-1)));
  const found = own ?? named[0];
  const value = found?.values.find((each) => !/none|invalid|unknown|undefined/i.test(each));
  if (!value) return '{}';
  return [...(own ? [candidate.type] : found.scope), found.name, value].join('::');
}

function otherValue(parameter: TypedParameter, context: Context): string {
  if (parameter.kind === 'choice') return choiceFor(parameter, context);

  if (parameter.kind === 'flag') return parameter.initial === 'true' ? 'true' : 'false';
  return '"allocfuzz"';
}

function alignmentFor({ name }: TypedParameter, { takesAlignment }: Context): number {
  return takesAlignment && !/default/i.test(name) ? UNIT : USUAL_ALIGNMENT;
}

function valueFor(
  role: Role | undefined,
  parameter: TypedParameter,
  context: Context,
  hasBuffer: boolean,
): string | undefined {
  const { elementSize, candidate } = context;
  const unit = elementSize ?? candidate.unit ?? UNIT;
  const size = /buddy/i.test(candidate.lineage[0].name) ? 'std::bit_floor(size)' : 'size';
  switch (role) {
    case 'base':
      return parameter.kind === 'integer' ? 'reinterpret_cast<size_t>(base)' : passed('base', parameter);
    case 'end':
      return passed(`static_cast<char *>(base) + ${size}`, parameter);
    case 'span':
      return `allocfuzz::Span{base, ${size}}`;
    case 'total':
      return size;
    case 'count':
      return `${size} / ${unit}`;
    case 'unit':
    case 'least':
      return String(unit);
    case 'alignment':
      return passed(String(alignmentFor(parameter, context)), parameter);
    case 'upstream':
      // With a buffer of ours, a block from anywhere else would be out of bounds.
      return `std::pmr::${hasBuffer ? 'null_memory' : 'get_default'}_resource()`;
    case 'extra':
      return '0';
    case 'other':
      return otherValue(parameter, context);
    default:
      return undefined;
  }
}

function stepOf(call: Call, context: Context): Step | undefined {
  const roles = rolesOf(call, context);
  const hasBuffer = roles.includes('base') || roles.includes('span');
  const all = call.parameters.map((parameter, i) => valueFor(roles[i], parameter, context, hasBuffer));
  // A default that is not understood may be a limit on the other numbers, so they keep their defaults too.
  const isUnderstood = call.parameters.every(({ kind }, i) => kind !== 'integer' || roles[i]);
  const isWanted = (i: number): boolean =>
    (isUnderstood && MEMORY_ROLES.includes(roles[i])) ||
    roles[i] === 'alignment' ||
    (roles[i] === 'upstream' && hasBuffer);
  const values = argumentsFor(call, all, isWanted);
  if (!values) return undefined;
  const used = roles.slice(0, values.length);
  const hasExtent = used.some((role) => role === 'total' || role === 'end' || role === 'count');
  // Memory of unknown length can be handed over only to an Init whose constructor was told the length.
  return used.includes('base') && !hasExtent && rankFor('init', call.name) < 0
    ? undefined
    : { call, values, roles: used };
}

/** The user's own arguments. A constructor that takes as many tells what they mean. */
function givenStep(values: readonly string[], constructors: readonly Call[], context: Context): Step {
  const fits = ({ parameters }: Call): boolean =>
    parameters.length >= values.length &&
    parameters.slice(values.length).every(({ initial }) => initial !== undefined);
  const { name } = context.candidate.lineage[0];
  const call = constructors.find(fits) ?? {
    name,
    spelling: name,
    parameters: [],
    result: { kind: 'itself' },
  };
  const known = rolesOf(call, context);
  return {
    call,
    values: values.map((value, i) =>
      value === 'base' && call.parameters[i] ? passed(value, call.parameters[i]) : value,
    ),
    roles: values.map((value, i) =>
      /\bbase\b/.test(value) ? 'base' : /\bsize\b/.test(value) ? (known[i] ?? 'total') : known[i],
    ),
  };
}

const has = (step: Step | undefined, ...roles: Role[]): boolean =>
  roles.some((role) => step?.roles.includes(role));
export const takesBuffer = (step?: Step): boolean => has(step, 'base', 'span');
const takesExtent = (step?: Step): boolean => has(step, 'total', 'count', 'end', 'span');

/** A heap of ours is best, since it has guard bytes. Next comes a size of ours, since then the heap fills up. */
const meritOf = (...steps: (Step | undefined)[]): number =>
  4 * Number(steps.some(takesBuffer)) +
  2 * Number(steps.some(takesExtent)) +
  Number(steps.some((step) => has(step, 'unit')));

function isCalledBy(make: Step, init: Step, { candidate, outline }: Context): boolean {
  const overloads = definitionsOf(make.call.name, candidate.lineage, outline).filter(
    ({ parameters }) => parameters.length === make.call.parameters.length,
  );
  return (
    overloads.length > 0 && overloads.every(({ body }) => new RegExp(`\\b${init.call.name}\\(`).test(body))
  );
}

function initAfter(make: Step, inits: readonly Step[], context: Context): Step | undefined {
  return inits
    .filter((init) => !takesBuffer(init) || takesExtent(init) || takesExtent(make))
    .filter(
      (init) =>
        meritOf(make, init) > meritOf(make) || (meritOf(init) === 0 && !isCalledBy(make, init, context)),
    )
    .filter((init) => !(takesExtent(init) && takesExtent(make)))
    .sort((a, b) => meritOf(b) - meritOf(a))[0];
}

function constructionFrom(make: Step, init: Step | undefined, isSingleton: boolean): Construction {
  const all = [make, ...(init ? [init] : [])].flatMap(({ call, values, roles }) =>
    values.map((value, i) => ({ value, role: roles[i], parameter: call.parameters.at(i) })),
  );
  const limits = all.flatMap(({ value, role, parameter }) => {
    const isNarrow = (role === 'total' || role === 'count') && (parameter?.bits ?? 64) < HEAP_BITS;
    const divisor = numberIn(value.split('/')[1]) ?? 1;
    return isNarrow ? (limitOf([parameter]) ?? 0) * divisor : [];
  });
  const alignment = all.find(
    ({ role, parameter }) => role === 'alignment' && !/default/i.test(parameter?.name ?? ''),
  );
  return {
    make,
    isSingleton,
    init,
    unit: numberIn(all.find(({ role }) => role === 'unit')?.value),
    alignment: numberIn(alignment?.value.replace(/.*\((\d+)\)/, '$1')),
    largestHeap: limits.length > 0 ? Math.min(...limits) : undefined,
  };
}

/** Undefined if there is no way to make one. */
export function constructionOf(
  abilities: Abilities,
  shape: Shape,
  outline: Outline,
): Construction | undefined {
  const { candidate, constructors, calls } = abilities;
  const context = { ...shape, candidate, outline };
  const stepsOf = (some: readonly Call[]): Step[] => some.flatMap((call) => stepOf(call, context) ?? []);
  const makers = candidate.given
    ? [givenStep(candidate.given, constructors, context)]
    : stepsOf(constructors);
  const singletons = stepsOf(
    calls.filter(({ name, result }) => rankFor('instance', name) >= 0 && result.kind === 'itself'),
  );
  const isInit = ({ name }: { name: string }): boolean => rankFor('init', name) === 0;
  const inits = stepsOf(
    calls.filter(
      (call) =>
        rankFor('init', call.name) >= 0 &&
        call.spelling === call.name &&
        !call.pointee &&
        call.result.kind !== 'object',
    ),
  );
  const needsInit = candidate.members.some(isInit) && !candidate.given;
  const [best] = (makers.length > 0 ? makers : singletons)
    .map((make) => ({ make, init: initAfter(make, inits, context) }))
    // An allocator that got no memory, because its Init is beyond us, would be accused of that.
    .filter(({ make }) => !needsInit || inits.length > 0 || meritOf(make) > 0)
    // If both a constructor and an Init take a block size, one of them means something else.
    .filter(
      ({ make }) =>
        !has(make, 'unit') ||
        !inits.some((init) => has(init, 'unit')) ||
        candidate.given ||
        inits.every((init) => isCalledBy(make, init, context)),
    )
    .sort(
      (a, b) =>
        meritOf(b.make, b.init) - meritOf(a.make, a.init) ||
        Number(Boolean(b.init)) - Number(Boolean(a.init)),
    );
  return best && constructionFrom(best.make, best.init, makers.length === 0);
}
