import type { Entry, Verdict } from '../../targets/native/entries.js';
import { prototypeOf } from '../../targets/native/prototypes.js';
import type { Library } from './c-library.js';

type Parameter = readonly [type: string, name: string];

const PTR: Parameter = ['void *', 'ptr'];
const size = (name: string): Parameter => ['size_t ', name];

/** The macro through which the templates call each function, its result, and every parameter it may take. */
const SIGNATURES: Partial<
  Record<Entry, readonly [macro: string, returns: string, ...parameters: Parameter[]]>
> = {
  malloc: ['MALLOC', 'void *', size('size')],
  free: ['FREE', 'void ', PTR, size('size'), size('align')],
  realloc: ['REALLOC', 'void *', PTR, size('size'), size('old_size'), size('align')],
  calloc: ['CALLOC', 'void *', size('count'), size('size')],
  alignedAlloc: ['ALIGNED_ALLOC', 'void *', size('align'), size('size')],
  reset: ['RESET', 'void '],
  mark: ['MARK', 'size_t '],
  release: ['RELEASE', 'void ', size('token')],
  grow: ['GROW', 'void ', size('bytes')],
  stats: ['STATS', 'void ', ['void *', 'figures']],
  walk: ['WALK', 'void ', ['visitor *', 'visit']],
};

/** The parameters of the forms that are not sized. */
const PLAIN_COUNTS: Partial<Record<Entry, number>> = { free: 1, realloc: 2 };

/** The definitions through which the templates reach the target. */
export function bindingOf(library: Library): { declarations: string[]; openAllocator: string } {
  const binder = new Binder(library);
  const { functions, takesHeap, labHeap } = library;
  const macros = Object.entries(SIGNATURES).flatMap(([entry, [macro, returns, ...parameters]]) =>
    functions[entry as Entry]
      ? `#define ${macro}(${namesOf(parameters)}) ${binder.call(entry as Entry, returns, parameters)}`
      : [],
  );
  if (!functions.alignedAlloc && functions.posixMemalign) macros.push(...throughPosixMemalign(binder));
  const usable = functions.usableSize ? binder.call('usableSize', 'size_t ', [PTR]) : '(size)';
  const holds = takesHeap ? 'inside_heap' : labHeap === 'none' ? 'is_mapped' : 'inside_lab_heap';
  macros.push(
    `#define USABLE_SIZE(ptr, size) ${usable}`,
    `#define CONSISTENT() (${binder.succeeds('check', [['int ', '0']], library.checkSucceeded)})`,
    `#define HAS_CHECK ${functions.check ? 1 : 0}`,
    `#define HOLDS ${holds}`,
    `#define SBRK_ARGUMENT ${labHeap}`,
  );
  const heapParameters: Parameter[] = takesHeap ? [['void *', 'heap.base'], size('HEAP_SIZE')] : [];
  const body = [
    takesHeap || labHeap !== 'none' ? '  place_heap();\n' : '',
    labHeap !== 'none' ? '  mem_reset_brk();\n  lab_limit = heap.arena + ARENA_LENGTH - HEAP_SIZE;\n' : '',
    `  int ready = ${binder.succeeds('init', heapParameters, library.initSucceeded)};\n`,
    labHeap !== 'none' ? '  lab_limit = heap.end + HEAP_SIZE;\n' : '',
    '  return ready;\n',
  ];
  return {
    declarations: [
      'typedef void visitor(void *start, size_t size, int is_free);',
      ...binder.declarations,
      ...macros,
    ],
    openAllocator: `static int open_allocator(void) {\n${body.join('')}}`,
  };
}

function throughPosixMemalign(binder: Binder): string[] {
  const call = binder.call('posixMemalign', 'int ', [['void **', '&ptr'], size('align'), size('size')]);
  const wrapper = `static void *aligned(size_t align, size_t size) {\n  void *ptr = NULL;\n  return ${call} ? NULL : ptr;\n}`;
  return [wrapper, '#define ALIGNED_ALLOC aligned'];
}

function namesOf(parameters: readonly Parameter[]): string {
  return parameters.map(([, name]) => name).join(', ');
}

/** Writes calls of the target's functions, and collects the declarations that they need. */
class Binder {
  readonly declarations: string[] = [];

  constructor(private readonly library: Library) {}

  /** Passes as many of `offered` as the function takes. */
  call(entry: Entry, returns: string, offered: readonly Parameter[]): string {
    const { name, symbol } = this.library.functions[entry] ?? { name: entry, symbol: entry };
    const usual = name.endsWith('_sized') ? undefined : entry === 'check' ? 0 : PLAIN_COUNTS[entry];
    const parameters = offered.slice(0, prototypeOf(name, this.library.code)?.parameters.length ?? usual);
    // Any other name may be mangled, or mean something to the compiler, its headers or our templates.
    const alias = symbol === name && /^(af|mm)_/.test(name) ? name : `target_${name}`;
    const label = alias === name ? '' : ` __asm__(${JSON.stringify(symbol)})`;
    const types = parameters.map(([type]) => type.trim()).join(', ') || 'void';
    this.declarations.push(`${returns}${alias}(${types})${label};`);
    return `${alias}(${namesOf(parameters)})`;
  }

  /** A condition that calls the function, if there is one, and holds for the results that `verdict` accepts. */
  succeeds(entry: Entry, offered: readonly Parameter[], verdict: Verdict): string {
    if (!this.library.functions[entry]) return '1';
    const call = (returns: string): string => this.call(entry, returns, offered);
    if (!verdict(0)) return call('_Bool ');
    if (!verdict(1)) return `${call('int ')} == 0`;
    if (verdict(-1)) return `${call('void ')}, 1`;
    return verdict(-2) ? `(signed char)${call('int ')} != -1` : `${call('int ')} >= 0`;
  }
}
