import { OPERATIONS, PLAIN_KINDS, type PlainKind } from '../../model/operations.js';
import type { Entry, Verdict } from '../../targets/native/entries.js';
import { prototypeOf } from '../../targets/native/prototypes.js';
import type { Library } from './export-input.js';
import type { Method } from './writer.js';

type Signature = readonly [returns: string, ...parameters: string[]];

const C_TYPES = { nothing: 'void', token: 'size_t', size: 'size_t', pointer: 'void *', status: 'int' };

function plainSignature(kind: PlainKind): Signature {
  const { result, parameters } = OPERATIONS[kind].signature;
  return [`${C_TYPES[result]} `, ...parameters.map((parameter) => C_TYPES[parameter])];
}

/** The result of each function, and every parameter that it may take. The verdict of `check` is a {@link Verdict}. */
export const SIGNATURES: Record<Exclude<Method, 'check'>, Signature> = {
  malloc: ['void *', 'size_t'],
  free: ['void ', 'void *', 'size_t', 'size_t'],
  realloc: ['void *', 'void *', 'size_t', 'size_t', 'size_t'],
  calloc: ['void *', 'size_t', 'size_t'],
  alignedAlloc: ['void *', 'size_t', 'size_t'],
  usableSize: ['size_t ', 'void *'],
  ...(Object.fromEntries(PLAIN_KINDS.map((kind) => [kind, plainSignature(kind)])) as Record<
    PlainKind,
    Signature
  >),
  stats: ['void ', 'void *'],
  walk: ['void ', 'void (*)(void *, size_t, int)'],
};

/** How many parameters these have if their source does not say, and their name does not end in `_sized`. */
const PLAIN_COUNTS: Partial<Record<Entry, number>> = { free: 1, realloc: 2, check: 0 };

/** Writes calls of the target's functions, and collects the declarations that they need. */
export class Binder {
  readonly declarations = new Set<string>();

  constructor(private readonly library: Library) {}

  /** Passes as many of `args` as the function takes. */
  call(entry: Entry, [returns, ...offered]: Signature, args: readonly string[]): string {
    const { functions, code, mayThrow } = this.library;
    const { name, symbol } = functions[entry] ?? { name: entry, symbol: entry };
    const usual = name.endsWith('_sized') ? undefined : PLAIN_COUNTS[entry];
    const types = offered.slice(0, prototypeOf(name, code)?.parameters.length ?? usual);
    // Any other name may be mangled, or mean something to the compiler, its headers or the reproducer.
    const alias = symbol === name && /^(af|mm)_/.test(name) ? name : `target_${name}`;
    const label = alias === name && !mayThrow ? '' : ` __asm__(${JSON.stringify(symbol)})`;
    this.declarations.add(`${returns}${alias}(${types.join(', ') || 'void'})${label};`);
    return `${alias}(${args.slice(0, types.length).join(', ')})`;
  }

  /** A condition that calls the function, if there is one, and holds for the results that `verdict` accepts. */
  succeeds(entry: Entry, types: readonly string[], args: readonly string[], verdict: Verdict): string {
    if (!this.library.functions[entry]) return '1';
    const call = (returns: string): string => this.call(entry, [returns, ...types], args);
    if (!verdict(0)) return call('bool ');
    if (!verdict(1)) return `(${call('int ')} == 0)`;
    if (verdict(-1)) return `(${call('void ')}, 1)`;
    return verdict(-2) ? `((signed char)${call('int ')} != -1)` : `(${call('int ')} >= 0)`;
  }
}
