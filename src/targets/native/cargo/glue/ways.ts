/** The ways in which a candidate might be made and given its heap, judging by signatures. rustc then tries them. */
import { type Item, nameOf } from '../source/items.js';
import {
  callOf,
  namesWithin,
  type Parameter,
  reachedFrom,
  type Signature,
  signaturesIn,
} from '../source/signatures.js';
import { baseName, spell, splitList, tokenize, wordsIn } from '../source/tokens.js';
import type { Candidate } from './candidates.js';

/** An expression, in which `Tested` is the type, `tested` the allocator, and `base` and `size` the heap. */
export interface Way {
  readonly code: string;
  /** The same for the user to read. */
  readonly shown: string;
  readonly takesHeap: boolean;
}

export interface Ways {
  /** Each list starts with the likeliest. */
  readonly makers: readonly Way[];
  readonly inits: readonly Way[];
  /** Functions that look as if the allocator were of no use until one is called with more than `self`. */
  readonly required: readonly Signature[];
  /** The paths of the crate's traits that these functions may belong to. */
  readonly traits: readonly string[];
}

const USUAL_MAKERS = ['new', 'empty', 'default'];
const INIT = /^(try_)?(init|setup)/;
const ADDS_MEMORY = /^(claim|(add|set|insert|register)_\w*(heap|mem|region|pool|range|arena))/;
const LOCKS = ['', '.lock()', '.lock().unwrap()', '.borrow_mut()'];

const SIZE = /size|len|bytes|capacity|^(n|sz|cap)$/i;
const END = /end|top|limit|stop/i;
const START = /base|start|addr|bottom|begin|ptr|heap|mem|region|buf|arena/i;

/** `own` are the crate's items, and `all` has those of its dependencies too. */
export function waysFor(candidate: Candidate, own: readonly Item[], all: readonly Item[]): Ways {
  const names = namesWithin(candidate.type, all);
  const everyFunction = signaturesIn(all);
  const related = everyFunction.filter(({ owner }) => names.has(owner));
  const constructors = related.filter(
    ({ takesSelf, item }) => !takesSelf && wordsIn(item.tokens.slice(0, -1)).includes('->'),
  );

  // An allocator that calls its own init, on first use or when it is made, must not be given a second heap.
  const entrances = [
    ...related.filter(({ trait }) => trait === 'GlobalAlloc'),
    ...constructors.filter(({ name, parameters }) => USUAL_MAKERS.includes(name) && parameters.length === 0),
  ];
  const ownFunctions = signaturesIn(own);
  const callable = [...related, ...ownFunctions.filter(({ owner }) => owner === '')];
  const reached = reachedFrom(entrances, callable);
  const hasNamesake = (each: Signature): boolean =>
    [...related, ...ownFunctions].some(
      (other) => callOf(other) === callOf(each) && other.owner !== each.owner && !names.has(other.owner),
    );
  const methods = [INIT, ADDS_MEMORY]
    .flatMap((pattern) => related.filter(({ takesSelf, name }) => takesSelf && pattern.test(name)))
    .filter((each) => !reached.has(each) || (INIT.test(each.name) && hasNamesake(each)))
    .filter(({ parameters }) => parameters.length === 0 || !candidate.global?.hasMemory);

  const outermostFirst = (list: readonly Signature[]): Signature[] =>
    [...names].flatMap((name) => list.filter(({ owner }) => owner === name));
  const inits = [
    ...methodCalls(outermostFirst(methods), fieldsOf(baseName(candidate.type), own)),
    ...settersOf(candidate, own, reached),
  ];
  return {
    makers: candidate.global ? [] : unique(makersOf(candidate.type, constructors, all)),
    inits: unique([...inits.filter((way) => way.takesHeap), ...inits.filter((way) => !way.takesHeap)]),
    required: methods.filter(
      (each) => each.parameters.length > 0 && INIT.test(each.name) && !reached.has(each),
    ),
    traits: own
      .filter((item) => item.keyword === 'trait' && names.has(nameOf(item)))
      .map((item) => `${item.module.path}::${nameOf(item)}`),
  };
}

/** Of two ways that differ only in how they take the heap, as `(start, size)` and `(start, end)` do, the first. */
function unique(ways: readonly Way[]): Way[] {
  const shape = ({ shown }: Way): string => shown.replace(/\((base|size), .*?\)/, '(2)');
  return ways.filter((way, i) => ways.findIndex((other) => shape(other) === shape(way)) === i);
}

function call(code: string, shown: string, parameters: readonly Parameter[]): Way[] {
  const values = argumentsFor(parameters);
  if (!values) return [];
  const converted = values.map((value) =>
    value === 'heap' ? 'allocfuzz::slice(base, size)' : `allocfuzz::number(${value})`,
  );
  const takesHeap = values.length > 0;
  return [{ code: `${code}(${converted.join(', ')})`, shown: `${shown}(${values.join(', ')})`, takesHeap }];
}

/** An address and a size may both be a usize, so it takes their names to tell them apart. */
function argumentsFor(parameters: readonly Parameter[]): string[] | undefined {
  const values = parameters.map(({ name, type }) => {
    if (/^(&|\*mut).*\[[^;]*\]$/.test(type)) return 'heap';
    if (END.test(name)) return 'base + size';
    if (SIZE.test(name)) return 'size';
    return START.test(name) || /^\*|NonNull/.test(type) ? 'base' : 'unknown';
  });
  const isHeapSize = values.join() === 'size' && !/block|chunk|page|slot|min|max/i.test(parameters[0].name);
  const fits = ['', 'heap', 'base,size', 'size,base', 'base,base + size'].includes(values.join());
  return fits || isHeapSize ? values : undefined;
}

function methodCalls(methods: readonly Signature[], fields: readonly string[]): Way[] {
  const receivers = ['', ...fields.map((field) => `.${field}`)].flatMap((field) =>
    LOCKS.map((lock) => field + lock),
  );
  const initsFirst = [...methods].sort((a, b) => Number(b.name === 'init') - Number(a.name === 'init'));
  return receivers.flatMap((receiver) =>
    initsFirst.flatMap(({ name, parameters }) =>
      call(`tested${receiver}.${name}`, `${receiver}.${name}`.slice(1), parameters),
    ),
  );
}

/** Functions without `self`, such as `init_heap(start, size)`, that fill in a static which the allocator reads. */
function settersOf(candidate: Candidate, items: readonly Item[], reached: ReadonlySet<Signature>): Way[] {
  const { global, module, type } = candidate;
  if (global?.hasMemory) return [];
  const read = new Set([global?.name, ...[...reached].flatMap(({ item }) => wordsIn(item.tokens))]);
  const statics = items.filter(({ keyword }) => keyword === 'static');
  return signaturesIn(items)
    .filter(({ name, takesSelf, item }) => INIT.test(name) && !takesSelf && item.module.path === module.path)
    .filter(({ owner }) => owner === '' || owner === baseName(type))
    .filter((setter) => ![...reached].some(({ item }) => item === setter.item))
    .flatMap(({ name, owner, parameters, item }) => {
      const used = statics.filter((each) => wordsIn(item.tokens).includes(nameOf(each)));
      // One that takes nothing and uses no array has its heap at an address that only its own machine has.
      const hasHeap = parameters.length > 0 || used.some(({ tokens }) => wordsIn(tokens).includes('['));
      const fits = hasHeap && used.some((each) => read.has(nameOf(each)));
      return fits ? call(owner ? `Tested::${name}` : name, name, parameters) : [];
    });
}

function fieldsOf(name: string, items: readonly Item[]): string[] {
  const struct = items.find((item) => item.keyword === 'struct' && nameOf(item) === name);
  const body = struct?.tokens.findLast(({ text }) => text === '{' || text === '(');
  return splitList(body?.inside ?? []).map((field, i) =>
    body?.text === '(' ? String(i) : (field[field.findIndex(({ text }) => text === ':') - 1]?.text ?? ''),
  );
}

function makersOf(type: string, constructors: readonly Signature[], items: readonly Item[]): Way[] {
  const makersFor = (code: string, name: string, shown: string): Way[] => {
    const own = constructors.filter(({ owner }) => owner === name);
    const constants = items
      .filter(({ keyword, tokens }) => keyword === 'impl' && wordsIn(tokens.slice(0, -1)).includes(name))
      .flatMap(({ members }) => members.filter(({ keyword }) => keyword === 'const').map(nameOf));
    return [
      ...USUAL_MAKERS.flatMap((maker) => call(`<${code}>::${maker}`, shown + maker, [])),
      ...own.flatMap((each) => call(`<${code}>::${each.name}`, shown + each.name, each.parameters)),
      ...constants.map((each) => ({ code: `<${code}>::${each}`, shown: shown + each, takesHeap: false })),
    ];
  };
  const unit = type.split('<')[0];
  const [first] = splitList(tokenize(/<(.*)>/.exec(type)?.[1] ?? ''));
  const inner = first && /^[a-z]/i.test(first[0].text) ? spell(first) : undefined;
  const wrapped = inner ? makersFor(inner, baseName(inner), `${baseName(inner)}::`) : [];
  const alias = items.find((item) => item.keyword === 'type' && nameOf(item) === baseName(type));
  const name = baseName(alias ? spell(alias.tokens).replace(/.*?=/, '') : type);
  return [
    ...makersFor('Tested', name, ''),
    { code: unit, shown: '', takesHeap: false },
    ...wrapped.map((way) => ({ ...way, code: `Tested::new(${way.code})`, shown: `new(${way.shown})` })),
  ];
}
