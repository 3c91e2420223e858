// How a C reproducer refuses the allocator memory: it defines the system's functions itself.
import { InputError } from '../../../input-error.js';
import type { Library } from '../export-input.js';
import type { Spelling } from '../operations.js';
import { code, type Part, type Plan } from '../writer.js';
import { pass } from './run.js';

function cannotExport(reason: string): never {
  throw new InputError(
    `The system refuses memory in this case, which a reproducer cannot do ${reason}. Use "allocfuzz replay" on it.`,
  );
}

const notInTypeScript = (): never => cannotExport('to a WebAssembly module');

/** The same rule as in model/system-refusals.ts. */
export const shortage: Part = {
  name: 'shortage',
  headers: ['errno', 'signal'],
  c: (w) => code`
    // The next call that asks the system for memory more than AFTER times has COUNT requests refused.
    static struct { size_t after, count, made; int is_in_call; } shortage;

    static int was_refused(void) { return shortage.is_in_call && shortage.count > 0 && shortage.made > shortage.after; }
    static void excuse_exit(void) { if (was_refused()) ${w.use(pass)}("the allocator stopped itself when it was refused memory"); }
    static void excuse_abort(int number) { (void)number; excuse_exit(); }
    static void on_aborts(void (*handler)(int)) { signal(SIGABRT, handler), signal(SIGILL, handler), signal(SIGTRAP, handler); }

    __attribute__((unused)) static int grant_request(void) {
      if (!shortage.is_in_call || shortage.made++ - shortage.after >= shortage.count) return 1;
      on_aborts(excuse_abort);
      errno = ENOMEM;
      return 0;
    }

    static void leave_allocator(int *unused) {
      (void)unused;
      if (was_refused()) shortage.count = 0, on_aborts(SIG_DFL);
      shortage.is_in_call = 0, shortage.made = 0;
    }

    #define REFUSABLE(expression) __extension__({ __attribute__((cleanup(leave_allocator), unused)) int inside = shortage.is_in_call = 1; expression; })`,
  ts: notInTypeScript,
};

export const refuseMemory: Spelling = {
  name: 'refuseMemory',
  needs: 'malloc',
  // A verdict on a refusal, or a probe's, is given only if no call ran into this operation.
  isValid: (_, { target: { code: target, declarations }, violation }) =>
    !declarations.ampleMemory &&
    target?.type !== 'module' &&
    target?.type !== 'reference' &&
    !violation?.probe &&
    violation?.kind !== 'false-oom',
  step: (self, { arg, size }) => [self, arg, size],
  c: (w) => code`
    static void refuse_memory(size_t after, size_t count) {
      static int is_registered;
      if (!is_registered) is_registered = atexit(excuse_exit) == 0;
      ${w.use(shortage)}.after = after, shortage.count = count;
    }`,
  ts: notInTypeScript,
};

interface StandIn {
  readonly returns: string;
  readonly parameters: string;
  readonly result: string;
}

const MMAP: StandIn = {
  returns: 'long ',
  parameters: 'void *at, size_t size, int access, int flags, int fd, long offset',
  result:
    '(flags & MAP_FIXED && access == PROT_NONE) || grant_request() ? syscall(SYS_mmap, at, size, access, flags, fd, offset) : -1',
};

const SYSTEM_CALLS: Record<string, StandIn> = {
  mmap: MMAP,
  mmap64: MMAP,
  mremap: {
    returns: 'long ',
    parameters: 'void *at, size_t old_size, size_t size, int flags, void *to',
    result: 'size <= old_size || grant_request() ? syscall(SYS_mremap, at, old_size, size, flags, to) : -1',
  },
  mprotect: {
    returns: 'long ',
    parameters: 'void *at, size_t size, int access',
    result: '!(access & PROT_WRITE) || grant_request() ? syscall(SYS_mprotect, at, size, access) : -1',
  },
  sbrk: {
    returns: 'void *',
    parameters: 'intptr_t more',
    result: 'more <= 0 || grant_request() ? libc_sbrk(more) : (void *)-1',
  },
  brk: {
    returns: 'int ',
    parameters: 'char *end',
    result:
      '(end <= libc_sbrk(0) || grant_request()) && libc_sbrk(end - libc_sbrk(0)) != (void *)-1 ? 0 : -1',
  },
};

const allocating = (parameters: string, call: string): StandIn => ({
  returns: 'void *',
  parameters,
  result: `grant_request() ? ${call} : NULL`,
});

const LIBC_HEAP: Record<string, StandIn> = {
  malloc: allocating('size_t size', 'libc_memalign(1, size)'),
  calloc: allocating('size_t count, size_t size', 'libc_calloc(count, size)'),
  realloc: allocating('void *old, size_t size', 'libc_realloc(old, size)'),
  memalign: allocating('size_t align, size_t size', 'libc_memalign(align, size)'),
  aligned_alloc: allocating('size_t align, size_t size', 'libc_memalign(align, size)'),
  posix_memalign: {
    returns: 'int ',
    parameters: 'void **ptr, size_t align, size_t size',
    result: 'grant_request() && (*ptr = libc_memalign(align, size)) ? 0 : ENOMEM',
  },
};

/** C++'s `new` and memory resources get their memory from these. */
const USED_BY_CPP = ['malloc', 'aligned_alloc'];

/** Definitions of those functions that the allocator gets its memory from. */
export function systemStandIns({ target }: Plan, { imports, exports, recipe }: Library): Part {
  if (!imports) cannotExport("without the allocator's symbols");
  if (target.declarations.sizeBits === 32) cannotExport('to a 32-bit build');
  const usesNew = imports.some((symbol) => /^_Z(n[wa]|NK?St3pmr)/.test(symbol));
  const used = Object.entries({ ...SYSTEM_CALLS, ...LIBC_HEAP }).filter(
    ([name]) => imports.includes(name) || (usesNew && USED_BY_CPP.includes(name) && !exports?.has(name)),
  );
  if (recipe?.sanitize && used.some(([name]) => name in LIBC_HEAP)) cannotExport("to a sanitizer's malloc");
  const define = ([name, { returns, parameters, result }]: [string, StandIn]): string => code`
    ${returns}refusing_${name}(${parameters}) __asm__("${name}");
    ${returns}refusing_${name}(${parameters}) {
      return ${result};
    }`;
  const text = code`
    // The allocator gets these in place of the C library's.
    char *libc_sbrk(intptr_t) __asm__("__sbrk");
    void *libc_memalign(size_t, size_t) __asm__("__libc_memalign");
    void *libc_calloc(size_t, size_t) __asm__("__libc_calloc");
    void *libc_realloc(void *, size_t) __asm__("__libc_realloc");`;
  return {
    name: 'systemStandIns',
    headers: ['sys/mman', 'sys/syscall'],
    c(w) {
      w.include(shortage);
      return [text, ...used.map(define)].join('\n\n');
    },
    ts: notInTypeScript,
  };
}
