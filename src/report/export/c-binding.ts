import { OPERATIONS, PLAIN_KINDS, type PlainKind } from '../../model/operations.js';
import type { Entry, Verdict } from '../../targets/native/entries.js';
import { prototypeOf } from '../../targets/native/prototypes.js';
import type { Library } from './export-input.js';
import type { Method } from './writer.js';

/** What a function gives, and every parameter that it may take. */
type Signature = readonly [result: string, ...parameters: string[]];

/** The C types of the words in a signature. Any other is a `size_t`. */
const TYPES: Record<string, string> = {
  nothing: 'void ',
  pointer: 'void *',
  status: 'int ',
  flag: 'bool ',
  figures: 'void *',
  visit: 'void (*)(void *, size_t, int)',
  place: 'void **',
};

function plainSignature(kind: PlainKind): [PlainKind, Signature] {
  const { result, parameters } = OPERATIONS[kind].signature;
  return [kind, [result, ...parameters]];
}

export const SIGNATURES: Record<Exclude<Method, 'check'>, Signature> = {
  malloc: ['pointer', 'size'],
  free: ['nothing', 'pointer', 'size', 'align'],
  realloc: ['pointer', 'pointer', 'size', 'oldSize', 'align'],
  calloc: ['pointer', 'count', 'size'],
  alignedAlloc: ['pointer', 'align', 'size'],
  usableSize: ['size', 'pointer'],
  ...(Object.fromEntries(PLAIN_KINDS.map(plainSignature)) as Record<PlainKind, Signature>),
  stats: ['nothing', 'figures'],
  walk: ['nothing', 'visit'],
};

/** How many parameters these have if their source does not say, and their name does not end in `_sized`. */
const PLAIN_COUNTS: Partial<Record<Entry, number>> = { free: 1, realloc: 2, check: 0 };

/** Writes calls of the target's functions, and collects the declarations that they need. */
export class Binder {
  readonly declarations = new Set<string>();

  constructor(private readonly library: Library) {}

  /** Passes as many of `args` as the function takes. Addresses go in and come out as numbers. */
  call(entry: Entry, [result, ...offered]: Signature, args: readonly string[]): string {
    const { functions, code, mayThrow } = this.library;
    const { name, symbol } = functions[entry] ?? { name: entry, symbol: entry };
    const usual = name.endsWith('_sized') ? undefined : PLAIN_COUNTS[entry];
    const taken = offered.slice(0, prototypeOf(name, code)?.parameters.length ?? usual);
    // Any other name may be mangled, or mean something to the compiler, its headers or the reproducer.
    const alias = symbol === name && /^(af|mm)_/.test(name) ? name : `target_${name}`;
    const label = alias === name && !mayThrow ? '' : ` __asm__(${JSON.stringify(symbol)})`;
    const [returns, ...types] = [result, ...taken].map((word) => TYPES[word] ?? 'size_t ');
    this.declarations.add(
      `${returns}${alias}(${types.map((type) => type.trim()).join(', ') || 'void'})${label};`,
    );
    const passed = taken.map((word, at) => (word === 'pointer' ? `(void *)${args[at]}` : args[at]));
    return `${result === 'pointer' ? '(size_t)' : ''}${alias}(${passed.join(', ')})`;
  }

  /** A condition that calls the function, if there is one, and holds for the results that `verdict` accepts. */
  succeeds(entry: Entry, offered: readonly string[], args: readonly string[], verdict: Verdict): string {
    if (!this.library.functions[entry]) return '1';
    const call = (result: string): string => this.call(entry, [result, ...offered], args);
    if (!verdict(0)) return call('flag');
    if (!verdict(1)) return `(${call('status')} == 0)`;
    if (verdict(-1)) return `(${call('nothing')}, 1)`;
    return verdict(-2) ? `((signed char)${call('status')} != -1)` : `(${call('status')} >= 0)`;
  }
}
