import { OPERATIONS, PLAIN_KINDS } from '../model/operations.js';
import { OPTIONAL_METHODS } from '../model/subject.js';
import { meantBy, nearMisses, type Vocabulary } from '../near-miss.js';
import type { NativeTarget, WasmTarget } from './compiled.js';
import { DECLARATION_PATHS } from './declarations.js';
import { DECLARATION_OF_OVERRIDE, OVERRIDE_KEYS } from './overrides.js';

// A misspelt name switches its check off, and the target then passes. These functions give the warnings.

const OWN_KEYS = {
  js: ['create'],
  native: ['compiled', 'sources', 'prefix', 'cflags', 'sanitize', 'type', 'bits'],
  wasm: ['compiled', 'file', 'prefix', 'trapsWhenFull'],
} satisfies { js: string[]; native: (keyof NativeTarget)[]; wasm: (keyof WasmTarget)[] };

const COMPILER_FLAGS = { flags: 'cflags', cxxflags: 'cflags', rustflags: 'cflags' };

export function slipsInTarget(target: object, kind: keyof typeof OWN_KEYS): string[] {
  return nearMisses("the target's key", Object.keys(target), {
    known: [...DECLARATION_PATHS, ...OWN_KEYS[kind]],
    otherNames: { ...DECLARATION_OF_OVERRIDE, ...(kind === 'native' && COMPILER_FLAGS) },
  });
}

/** `ownKeys` are those that the options may have besides the overrides. */
export function slipsInOptions(owner: string, options: object, ownKeys: readonly string[]): string[] {
  return nearMisses(owner, Object.keys(options), {
    known: [...OVERRIDE_KEYS, ...ownKeys],
    otherNames: {
      ...COMPILER_FLAGS,
      alignment: 'align',
      sizes: 'minSize or maxSize',
      heap: 'minHeap or maxHeap',
      numRuns: 'runs',
    },
  });
}

const METHODS: Vocabulary = {
  known: ['malloc', ...OPTIONAL_METHODS],
  otherNames: {
    alignedMalloc: 'alignedAlloc',
    allocAligned: 'alignedAlloc',
    memalign: 'alignedAlloc',
    mallocUsableSize: 'usableSize',
    checkHeap: 'check',
    reallocate: 'realloc',
    dealloc: 'free',
    deallocate: 'free',
  },
};

function methodNames(object: object | null): string[] {
  if (object === null || object === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object));
  const names = own.filter(([, { value }]) => typeof value === 'function').map(([name]) => name);
  return [...names, ...methodNames(Object.getPrototypeOf(object))];
}

export function slipsInMethods(allocator: object): string[] {
  // A leading underscore marks a helper.
  const names = new Set(methodNames(allocator).filter((name) => !name.startsWith('_')));
  return nearMisses('the method', [...names], METHODS);
}

const ours = (name: string): string => `af_${name}`;

const SYMBOLS: Vocabulary = {
  known: [
    ...['init', 'malloc', 'free', 'free_sized', 'realloc', 'realloc_sized', 'calloc', 'aligned_alloc'],
    ...['usable_size', 'check', 'stats', 'walk', 'moved'],
    ...PLAIN_KINDS.map((kind) => OPERATIONS[kind].signature.symbol),
  ].map(ours),
  otherNames: {
    af_aligned_malloc: 'af_aligned_alloc',
    af_alloc_aligned: 'af_aligned_alloc',
    af_checkheap: 'af_check',
    af_reallocate: 'af_realloc',
  },
};

/** Of the functions that compiled code defines. `used` are those that were taken up, under whatever spelling. */
export function slipsInSymbols(defined: Iterable<string>, used: readonly string[]): string[] {
  const names = [...new Set(defined)].filter((name) => name.startsWith('af_'));
  const ignored = names.filter((name) => !used.includes(name) && !SYMBOLS.known.includes(name));
  const strangers = ignored.filter((name) => meantBy(name, SYMBOLS) === undefined);
  const suspects = names.filter((name) => ignored.includes(name) || SYMBOLS.known.includes(name));
  const list = strangers.sort().join(', ');
  return [
    ...nearMisses('the function', suspects, SYMBOLS),
    ...(list && [`Warning: allocfuzz never calls ${list}. The functions that it calls are in allocfuzz.h.`]),
  ];
}
