import { InputError } from '../../input-error.js';
import { OPERATIONS, PLAIN_KINDS } from '../../model/operations.js';
import type { OPTIONAL_METHODS } from '../../model/subject.js';
import { slipsInSymbols } from '../slips.js';
import { type Prototype, prototypeOf } from './prototypes.js';

/** What a target's functions are for. */
export type Entry = 'init' | 'malloc' | 'posixMemalign' | (typeof OPTIONAL_METHODS)[number];

/** Tells from the low 32 bits of a function's result whether it succeeded. */
export type Verdict = (result: number) => boolean;

export interface Entries {
  readonly prefix: string;
  /** The function behind each entry: its name in the source, and its symbol, which C++ mangles. */
  readonly functions: Partial<Record<Entry, { readonly name: string; readonly symbol: string }>>;
  /** Whether `init` is handed the heap. If not, the allocator obtains its own memory. */
  readonly takesHeap: boolean;
  readonly initSucceeded: Verdict;
  readonly checkSucceeded: Verdict;
  readonly warnings: readonly string[];
}

type Spellings = Partial<Record<Entry, readonly string[]>>;

/** Plain `free` goes first, because C23's `free_sized` is not for aligned blocks. */
const MALLOC_FAMILY: Spellings = {
  malloc: ['malloc'],
  free: ['free', 'free_sized'],
  realloc: ['realloc', 'realloc_sized'],
  calloc: ['calloc'],
  alignedAlloc: ['aligned_alloc', 'memalign'],
  posixMemalign: ['posix_memalign'],
  usableSize: ['usable_size', 'malloc_usable_size', 'malloc_size'],
};

/** Under a prefix of the user's, such a name may mean anything, so its parameters must fit as well. */
const PARAMETER_COUNTS: Partial<Record<Entry, readonly number[]>> = {
  init: [0, 2],
  malloc: [1],
  free: [1, 2, 3],
  usableSize: [1],
  alignedAlloc: [2],
  reset: [0],
  check: [0, 1],
};

function spellingsFor(prefix: string): Spellings {
  if (prefix === '') return MALLOC_FAMILY;
  if (prefix === 'mm_') return { ...MALLOC_FAMILY, init: ['init'], check: ['checkheap'] };
  const prefixed = { ...MALLOC_FAMILY, init: ['init'], reset: ['reset'], check: ['check'] };
  if (prefix !== 'af_') return prefixed;
  const sized = { free: ['free_sized', 'free'], realloc: ['realloc_sized', 'realloc'] };
  const plain = Object.fromEntries(PLAIN_KINDS.map((kind) => [kind, [OPERATIONS[kind].signature.symbol]]));
  return { ...prefixed, ...sized, ...plain, stats: ['stats'], walk: ['walk'] };
}

/** Maps the names of global functions to their symbols. Of C++ overloads, the shortest signature wins. */
function symbolsByName(exports: ReadonlySet<string>): Map<string, string> {
  const symbols = new Map<string, string>();
  for (const symbol of [...exports].sort((a, b) => b.length - a.length)) {
    const [, length, rest] = /^_Z(\d+)(.*)/.exec(symbol) ?? [];
    symbols.set(rest ? rest.slice(0, Number(length)) : symbol, symbol);
  }
  return symbols;
}

/** Matches what a library defines to the contract. `code` is its source, if there is any. */
export function findEntries(
  exports: ReadonlySet<string>,
  code: string,
  chosenPrefix?: string,
  unexported: readonly string[] = [],
): Entries {
  const symbols = symbolsByName(exports);
  const prefixes = chosenPrefix === undefined ? ['af_', 'mm_', ''] : [chosenPrefix];
  const prefix = prefixes.find((candidate) => symbols.has(`${candidate}malloc`));
  if (prefix === undefined) {
    const locals = symbolsByName(new Set(unexported));
    const hidden = prefixes.map((candidate) => `${candidate}malloc`).find((name) => locals.has(name));
    throw hidden ? hiddenFunction(hidden) : missingMalloc(symbols, chosenPrefix);
  }

  // An allocator that has its own names may still be handed its heap by glue.
  const init = symbols.get('af_init');
  const functions: Entries['functions'] =
    init && !symbols.has('af_malloc') ? { init: { name: 'af_init', symbol: init } } : {};
  const prototypes: Partial<Record<Entry, Prototype>> = {};
  for (const [entry, spellings] of Object.entries(spellingsFor(prefix)) as [Entry, string[]][]) {
    const name = spellings.map((spelling) => prefix + spelling).find((candidate) => symbols.has(candidate));
    if (name === undefined) continue;
    const prototype = prototypeOf(name, code);
    // Some courses hand mm_init a pointer for their driver's records, and it gets NULL.
    const takesRecords =
      name === 'mm_init' && prototype?.parameters.length === 1 && prototype.parameters[0].includes('*');
    if (prefix === 'af_' || !prototype || takesRecords || fits(entry, prototype)) {
      functions[entry] = { name, symbol: symbols.get(name) ?? name };
      prototypes[entry] = prototype;
    } else if (entry === 'init' || entry === 'malloc' || entry === 'free') {
      throw new InputError(
        `${name}(${prototype.parameters.join(', ')}) has other parameters than af_${entry}. ${GLUE_ADVICE}`,
      );
    }
  }
  if (Boolean(functions.mark) !== Boolean(functions.release)) {
    throw new InputError('The target defines only one of af_mark and af_release. Define both or neither.');
  }
  const isLab = prefix === 'mm_' && functions.init?.name !== 'af_init';
  const initTakes = prototypes.init?.parameters.length ?? (isLab ? 0 : 2);
  const takesHeap = functions.init !== undefined && initTakes === 2;
  return {
    prefix,
    functions,
    takesHeap,
    initSucceeded: verdictOf(prototypes.init, takesHeap ? isZero : isLab ? isNotMinusOne : isNotNegative),
    // The lab leaves open what an int from mm_checkheap means, and authors choose both ways.
    checkSucceeded: verdictOf(prototypes.check, isLab ? always : isZero),
    warnings: slipsInSymbols(
      symbols.keys(),
      Object.values(functions).map(({ name }) => name),
    ),
  };
}

const RAW_POINTER = /\b(void|char|u?int8_t|u8|byte)\s*\*/i;

/** The functions that look as if they gave an allocator its heap: they take raw memory and a size, and are no realloc. */
export function heapTakersIn(exports: ReadonlySet<string>, code: string): string[] {
  return [...symbolsByName(exports).keys()].filter((name) => {
    const [base, size, ...rest] = /alloc$|free/i.test(name)
      ? []
      : (prototypeOf(name, code)?.parameters ?? []);
    return size !== undefined && rest.length === 0 && RAW_POINTER.test(base) && !size.includes('*');
  });
}

function fits(entry: Entry, { parameters }: Prototype): boolean {
  const takesObject = entry === 'check' && parameters.some((parameter) => parameter.includes('*'));
  return !takesObject && (PARAMETER_COUNTS[entry]?.includes(parameters.length) ?? true);
}

const always: Verdict = () => true;
const isZero: Verdict = (result) => result === 0;
const isNotNegative: Verdict = (result) => (result | 0) >= 0;
/** By the low byte, which is all that a prebuilt function that returns bool has set. */
const isNotMinusOne: Verdict = (result) => (result & 0xff) !== 0xff;

function verdictOf(prototype: Prototype | undefined, ofInteger: Verdict): Verdict {
  if (prototype?.returns === 'bool') return (result) => (result & 0xff) !== 0;
  return prototype?.returns === 'void' || prototype?.returns.endsWith('*') ? always : ofInteger;
}

const GLUE_ADVICE =
  'Add a file that defines af_malloc and af_free (see allocfuzz.h); `allocfuzz init --lang c` writes one.';

function hiddenFunction(name: string): InputError {
  return new InputError(
    `The target defines ${name}, but does not export it. The allocator's functions must not be static, hidden (by -fvisibility=hidden, a pragma or an attribute), or left out of a version script.`,
  );
}

function missingMalloc(symbols: ReadonlyMap<string, string>, chosenPrefix: string | undefined): InputError {
  const wanted = chosenPrefix === undefined ? 'af_malloc, mm_malloc or malloc' : `${chosenPrefix}malloc`;
  const found = [...symbols.keys()]
    .filter((name) => name.endsWith('malloc'))
    .map((name) => name.slice(0, -'malloc'.length))
    .find((prefix) => symbols.has(`${prefix}free`));
  const advice =
    found === undefined
      ? `${GLUE_ADVICE} The functions must not be static or hidden (-fvisibility=hidden); in Rust they are #[no_mangle] pub extern "C".`
      : `It defines ${found}malloc: try --prefix ${found || '""'}.`;
  return new InputError(`The target does not define ${wanted}. ${advice}`);
}
