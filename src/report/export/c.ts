import type { Size } from '../../model/operation.js';
import { OPERATIONS } from '../../model/operations.js';
import { findThreadEntries } from '../../targets/native/thread-plan.js';
import { Binder, SIGNATURES } from './c-binding.js';
import { buildCommands, withGlue } from './c-build.js';
import { CATCH_ABORTS, holds, openAllocator } from './c-host.js';
import type { ExportInput, Library } from './export-input.js';
import { makes } from './parts/blocks.js';
import { systemStandIns } from './parts/refusals.js';
import { expectsHang, HANG_SECONDS, refusesByAborting } from './parts/run.js';
import { planReproducer, writeMain } from './plan.js';
import { heading } from './text.js';
import { code, type Method, type Part, type Plan, snakeCase, Writer } from './writer.js';

const HEADERS = ['stdarg', 'stdbool', 'stdint', 'stdio', 'stdlib', 'string', 'unistd'];

const SCATTER_REMARK =
  '// The case depends on where mappings lie. Here the kernel places them, so the fault may take several runs to show.';

/** The names of the parameters of each request. */
const REQUESTS = {
  malloc: ['size'],
  calloc: ['count', 'size'],
  alignedAlloc: ['align', 'size'],
  realloc: ['old', 'size', 'old_size', 'align'],
} satisfies Partial<Record<Method, string[]>>;

type Request = keyof typeof REQUESTS;

/** A part that no TypeScript reproducer has. */
function inC(name: string, text: () => string, headers?: string[]): Part {
  return { name, headers, c: text, ts: () => '' };
}

const catchAborts = inC('catchAborts', () => CATCH_ABORTS, ['setjmp', 'signal']);

class CWriter extends Writer {
  readonly binder: Binder;
  private readonly wrappers = new Map<Request, Part>();

  readonly open = inC('openAllocator', () => {
    const { takesHeap, initSucceeded } = this.library;
    if (makes(this.plan, 'refuseMemory')) this.include(systemStandIns(this.plan, this.library));
    const types = takesHeap ? ['void *', 'size_t'] : [];
    const init = this.binder.succeeds('init', types, ['heap.base', 'HEAP_SIZE'], initSucceeded);
    return openAllocator(this.plan, this.library, init);
  });

  readonly holds = inC('holds', () => holds(this, this.library), ['sys/mman']);

  private readonly posixMemalign = inC(
    'alignedBlock',
    () => code`
      static void *aligned_block(size_t align, size_t size) {
        void *ptr = NULL;
        if (align < sizeof ptr) align = sizeof ptr;
        return ${this.binder.call('posixMemalign', ['int ', 'void **', 'size_t', 'size_t'], ['&ptr', 'align', 'size'])} ? NULL : ptr;
      }`,
  );

  constructor(
    plan: Plan,
    private readonly library: Library,
  ) {
    super('c', plan);
    this.binder = new Binder(library);
  }

  call(method: Method, ...args: string[]): string {
    if (method === 'check') return this.binder.succeeds(method, ['int'], ['0'], this.library.checkSucceeded);
    const refusesOddly = this.library.mayThrow || refusesByAborting(this.plan);
    if (!(method in REQUESTS && refusesOddly)) return this.directCall(method, args);
    const request = method as Request;
    const wrapper = this.wrappers.get(request) ?? this.wrapperOf(request);
    this.wrappers.set(request, wrapper);
    return `${this.use(wrapper)}(${args.join(', ')})`;
  }

  override threadCall(when: 'start' | 'end'): string {
    const { exports = new Set(), code: source } = this.library;
    const symbol = findThreadEntries(exports, source)[when];
    if (!symbol) return '';
    this.binder.declarations.add(`void target_thread_${when}(int) __asm__(${JSON.stringify(symbol)});`);
    return `target_thread_${when}(0);`;
  }

  private directCall(method: Exclude<Method, 'check'>, args: readonly string[]): string {
    const call =
      method === 'alignedAlloc' && !this.library.functions.alignedAlloc
        ? `${this.use(this.posixMemalign)}(${args.join(', ')})`
        : this.binder.call(method, SIGNATURES[method], args);
    return method in OPERATIONS && makes(this.plan, 'refuseMemory') ? `REFUSABLE(${call})` : call;
  }

  /** A function that gives NULL where the target aborts or throws `std::bad_alloc`. */
  private wrapperOf(request: Request): Part {
    const name = `try_${snakeCase(request)}`;
    const names = REQUESTS[request];
    const parameters = names.map((each, index) =>
      `${SIGNATURES[request][index + 1]} ${each}`.replace('* ', '*'),
    );
    return inC(name, () => {
      const direct = `ptr = ${this.directCall(request, names)};`;
      const call = this.library.mayThrow ? `try { ${direct} } catch (const std::bad_alloc &) {}` : direct;
      return code`
        static void *${name}(${parameters.join(', ')}) {
          ${request === 'realloc' && '(void)old_size, (void)align;'}
          void *volatile ptr = NULL;
          ${
            refusesByAborting(this.plan)
              ? `${this.use(catchAborts)}(1);\nif (sigsetjmp(way_back, 1)) has_aborted = 1;\nelse ${call}\ncatch_aborts(0);`
              : call
          }
          return ptr;
        }`;
    });
  }

  protected literal(value: string | Size): string {
    if (typeof value !== 'string') return value < 2 ** 31 ? String(value) : `${value}u`;
    // Octal, because a hexadecimal escape would swallow a digit after it.
    const escaped = Array.from(Buffer.from(value), (byte) => {
      const character = String.fromCharCode(byte);
      return /[\w .-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, '0')}`;
    });
    return `"${escaped.join('')}"`;
  }
}

/** It must be assumed of code that comes without its source. */
function mayCallMoved({ code: source, glue, recipe }: Library): boolean {
  const isAllSource = recipe?.sources.every((file) => /\.([ch](pp|xx)?|cc|hh|rs)$/.test(file));
  return !isAllSource || `${source}${glue?.text}`.includes('af_moved');
}

/** Writes a program to link with the target. */
export function exportC(given: ExportInput, library: Library): string {
  const { functions, takesHeap, mayThrow } = library;
  // A target that could not be run is assumed to be given its heap, but its symbols may say otherwise.
  const heapSource = given.target.heapSource === 'given' && !takesHeap ? 'bounded' : given.target.heapSource;
  const input = { ...given, target: { ...given.target, heapSource } };
  const has = (method: Method): boolean =>
    Boolean(functions[method] ?? (method === 'alignedAlloc' && functions.posixMemalign));
  const w = new CWriter(planReproducer(input, has, has('compactHeap') || mayCallMoved(library)), library);
  const main = code`
    int main(void) {
      ${writeMain(w)}
    }`;
  const headers = new Set([...HEADERS, ...w.headers, ...(expectsHang(w.plan) ? ['signal'] : [])]);
  const preamble = code`
    #ifndef _DEFAULT_SOURCE
    #define _DEFAULT_SOURCE
    #endif
    ${[...headers]
      .sort()
      .map((header) => `#include <${header}.h>`)
      .join('\n')}
    ${mayThrow && '#include <new> // Built as C++, so that std::bad_alloc can be taken for a refusal.'}`;
  const target = code`
    ${input.case.heap.scatter !== undefined && SCATTER_REMARK}
    // The allocator under test.
    ${[...w.binder.declarations].join('\n')}
    #define ALIGNMENT ${input.target.declarations.alignment}
    ${expectsHang(w.plan) && `#define HANG_SECONDS ${HANG_SECONDS}`}`;
  const parts = withGlue([preamble, target, ...w.definitions, main], input, library);
  return `${[heading(input, buildCommands(input, library)), ...parts].join('\n\n')}\n`;
}
