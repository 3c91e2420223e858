import type { Size } from '../../model/operation.js';
import { OPERATIONS } from '../../model/operations.js';
import { findThreadEntries } from '../../targets/native/thread-plan.js';
import { Binder, SIGNATURES } from './c-binding.js';
import { buildCommands, withGlue } from './c-build.js';
import { catchAborts, opening, owns } from './c-host.js';
import { type Code, code, type Part, part } from './code.js';
import { calculation } from './dialect.js';
import type { ExportInput, Library } from './export-input.js';
import { afMoved } from './parts/moves.js';
import { shortage, systemStandIns } from './parts/refusals.js';
import { hasAborted, settings } from './parts/run.js';
import { planReproducer, writeParts } from './plan.js';
import { heading } from './text.js';
import { isRequest, type Method, type Plan, Writer } from './writer.js';

const HEADERS = ['stdarg', 'stdbool', 'stdint', 'stdio', 'stdlib', 'string', 'unistd'];

const POSIX_MEMALIGN = ['status', 'place', 'align', 'size'] as const;

const SCATTER_REMARK =
  '// The case depends on where the kernel places mappings, so the fault may take several runs to show.';

class CWriter extends Writer {
  readonly binder: Binder;
  private readonly wrappers = new Map<Method, Part>();
  readonly open = part('openAllocator', () => this.opening());
  readonly owns: Part;

  private readonly posixMemalign = calculation('alignedBlock', 'align', 'size')`
    void *ptr = NULL;
    if (align < sizeof ptr) align = sizeof ptr;
    if (${() => this.binder.call('posixMemalign', POSIX_MEMALIGN, ['&ptr', 'align', 'size'])}) return 0;
    return (size_t)ptr;`;

  constructor(
    plan: Plan,
    private readonly library: Library,
  ) {
    super('c', plan);
    this.binder = new Binder(library);
    this.owns = owns(library);
  }

  call(method: Method, args: readonly string[]): Code {
    if (method === 'check')
      return this.binder.succeeds(method, ['status'], ['0'], this.library.checkSucceeded);
    const refusesOddly = this.library.mayThrow || this.plan.refusesByAborting;
    if (!(isRequest(method) && refusesOddly)) return this.directCall(method, args);
    if (!this.wrappers.has(method)) this.wrappers.set(method, this.wrapperOf(method));
    return code`${this.wrappers.get(method)}(${args.join(', ')})`;
  }

  override threadCall(when: 'start' | 'end'): string {
    const { exports = new Set(), code: source } = this.library;
    const symbol = findThreadEntries(exports, source)[when];
    if (!symbol) return '';
    this.binder.declarations.add(`void target_thread_${when}(int) __asm__(${JSON.stringify(symbol)});`);
    return `target_thread_${when}(0);`;
  }

  private opening(): Code {
    const { takesHeap, initSucceeded } = this.library;
    if (this.plan.makes('refuseMemory'))
      for (const each of [shortage, systemStandIns(this.plan, this.library)]) this.include(each);
    if (this.plan.mayMove) this.include(afMoved);
    const offered = takesHeap ? ['pointer', 'size'] : [];
    const init = this.binder.succeeds('init', offered, ['heap.base', 'HEAP_SIZE'], initSucceeded);
    return opening(this.library, init);
  }

  private directCall(method: keyof typeof SIGNATURES, args: readonly string[]): Code {
    const call =
      method === 'alignedAlloc' && !this.library.functions.alignedAlloc
        ? code`${this.posixMemalign}(${args.join(', ')})`
        : this.binder.call(method, SIGNATURES[method], args);
    return method in OPERATIONS && this.plan.makes('refuseMemory') ? code`REFUSABLE(${call})` : call;
  }

  /** A function that gives 0 where the target aborts or throws `std::bad_alloc`. */
  private wrapperOf(request: keyof typeof SIGNATURES): Part {
    const [, ...parameters] = SIGNATURES[request];
    const direct = code`ptr = ${this.directCall(request, parameters)};`;
    const call = this.library.mayThrow ? code`try { ${direct} } catch (const std::bad_alloc &) {}` : direct;
    const guarded = code`
      ${catchAborts}(true);
      if (sigsetjmp(wayBack, 1)) ${hasAborted} = 1;
      else ${call}
      catchAborts(false);`;
    return calculation(`${request}OrZero`, ...parameters)`
      ${request === 'realloc' && '(void)oldSize, (void)align;'}
      volatile size_t ptr = 0;
      ${this.plan.refusesByAborting ? guarded : call}
      return ptr;`;
  }

  literal(value: string | Size): string {
    if (typeof value !== 'string') return value < 2 ** 31 ? String(value) : `${value}u`;
    // Octal, because a hexadecimal escape would swallow a digit after it.
    const escaped = Array.from(Buffer.from(value), (byte) => {
      const character = String.fromCharCode(byte);
      return /[\w .-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, '0')}`;
    });
    return `"${escaped.join('')}"`;
  }
}

/** Writes a program to link with the target. */
export function exportC(given: ExportInput, library: Library): string {
  const { functions, takesHeap, mayThrow } = library;
  // A target that could not be run is assumed to be given its heap, but its symbols may say otherwise.
  const heapSource = given.target.heapSource === 'given' && !takesHeap ? 'bounded' : given.target.heapSource;
  const input = { ...given, target: { ...given.target, heapSource } };
  const has = (method: Method): boolean =>
    Boolean(functions[method] ?? (method === 'alignedAlloc' && functions.posixMemalign));
  // Code whose symbols are not known may move blocks too.
  const mayMove = has('compactHeap') || (library.imports?.includes('af_moved') ?? true);
  const w = new CWriter(planReproducer(input, has, mayMove), library);
  const parts = writeParts(w);
  const headers = new Set([...HEADERS, ...w.headers]);
  const preamble = code`
    #ifndef _DEFAULT_SOURCE
    #define _DEFAULT_SOURCE
    #endif
    ${[...headers].sort().map((header) => `#include <${header}.h>`)}
    ${mayThrow && '#include <new> // Built as C++, so that std::bad_alloc can be taken for a refusal.'}`;
  const target = code`
    ${input.case.heap.scatter !== undefined && SCATTER_REMARK}
    // The allocator under test.
    ${[...w.binder.declarations]}
    ${settings}`;
  const program = withGlue([w.text(preamble), w.text(target), ...parts], input, library);
  return `${[heading(input, buildCommands(input, library)), ...program].join('\n\n')}\n`;
}
