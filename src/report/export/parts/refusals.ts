// How a C reproducer refuses the allocator memory: it defines the system's functions itself.
import { InputError } from '../../../input-error.js';
import { type Code, code, type Part } from '../code.js';
import { procedure } from '../dialect.js';
import type { Library } from '../export-input.js';
import type { Plan } from '../writer.js';
import { onAborts, pass } from './run.js';

export function cannotRefuse(reason: string): never {
  throw new InputError(
    `The system refuses memory in this case, which a reproducer cannot do ${reason}. Use "allocfuzz replay" on it.`,
  );
}

/** The same rule as in model/system-refusals.ts. */
export const shortage: Part = {
  name: 'shortage',
  headers: ['errno'],
  definition: code`
    // The next call that asks the system for memory more than AFTER times has COUNT requests refused.
    static struct { size_t after, count, made; int isInCall; } shortage;

    static int wasRefused(void) {
      return shortage.isInCall && shortage.count > 0 && shortage.made > shortage.after;
    }

    static void excuseExit(void) {
      if (wasRefused()) ${pass}("the allocator stopped itself when it was refused memory");
    }

    static void excuseAbort(int number) { (void)number; excuseExit(); }

    __attribute__((unused)) static int grantRequest(void) {
      if (!shortage.isInCall || shortage.made++ - shortage.after >= shortage.count) return 1;
      ${onAborts}(excuseAbort);
      errno = ENOMEM;
      return 0;
    }

    static void leaveAllocator(int *unused) {
      (void)unused;
      if (wasRefused()) shortage.count = 0, onAborts(SIG_DFL);
      shortage.isInCall = 0, shortage.made = 0;
    }

    #define REFUSABLE(expression) __extension__({ \
      __attribute__((cleanup(leaveAllocator), unused)) int inside = shortage.isInCall = 1; \
      expression; \
    })`,
};

export const refuseMemory = procedure('refuseMemory', 'after', 'count')`
  static int isRegistered;
  if (!isRegistered) isRegistered = atexit(excuseExit) == 0;
  ${shortage}.after = after, shortage.count = count;`;

type StandIn = readonly [returns: string, parameters: string, result: string];

const MMAP: StandIn = [
  'long ',
  'void *at, size_t size, int access, int flags, int fd, long offset',
  '(flags & MAP_FIXED && access == PROT_NONE) || grantRequest()\n' +
    '  ? syscall(SYS_mmap, at, size, access, flags, fd, offset) : -1',
];

const SYSTEM_CALLS: Record<string, StandIn> = {
  mmap: MMAP,
  mmap64: MMAP,
  mremap: [
    'long ',
    'void *at, size_t oldSize, size_t size, int flags, void *to',
    'size <= oldSize || grantRequest() ? syscall(SYS_mremap, at, oldSize, size, flags, to) : -1',
  ],
  mprotect: [
    'long ',
    'void *at, size_t size, int access',
    '!(access & PROT_WRITE) || grantRequest() ? syscall(SYS_mprotect, at, size, access) : -1',
  ],
  sbrk: ['void *', 'intptr_t more', 'more <= 0 || grantRequest() ? libc_sbrk(more) : (void *)-1'],
  brk: [
    'int ',
    'char *end',
    '(end <= libc_sbrk(0) || grantRequest()) && libc_sbrk(end - libc_sbrk(0)) != (void *)-1 ? 0 : -1',
  ],
};

const allocating = (parameters: string, call: string): StandIn => [
  'void *',
  parameters,
  `grantRequest() ? ${call} : NULL`,
];

const LIBC_HEAP: Record<string, StandIn> = {
  malloc: allocating('size_t size', 'libc_memalign(1, size)'),
  calloc: allocating('size_t count, size_t size', 'libc_calloc(count, size)'),
  realloc: allocating('void *old, size_t size', 'libc_realloc(old, size)'),
  memalign: allocating('size_t align, size_t size', 'libc_memalign(align, size)'),
  aligned_alloc: allocating('size_t align, size_t size', 'libc_memalign(align, size)'),
  posix_memalign: [
    'int ',
    'void **ptr, size_t align, size_t size',
    'grantRequest() && (*ptr = libc_memalign(align, size)) ? 0 : ENOMEM',
  ],
};

/** C++'s `new` and memory resources get their memory from these. */
const USED_BY_CPP = ['malloc', 'aligned_alloc'];

/** Definitions of those functions that the allocator gets its memory from. */
export function systemStandIns({ target }: Plan, { imports, exports, recipe }: Library): Part {
  if (!imports) cannotRefuse("without the allocator's symbols");
  if (target.declarations.sizeBits === 32) cannotRefuse('to a 32-bit build');
  const usesNew = imports.some((symbol) => /^_Z(n[wa]|NK?St3pmr)/.test(symbol));
  const used = Object.entries({ ...SYSTEM_CALLS, ...LIBC_HEAP }).filter(
    ([name]) => imports.includes(name) || (usesNew && USED_BY_CPP.includes(name) && !exports?.has(name)),
  );
  if (recipe?.sanitize && used.some(([name]) => name in LIBC_HEAP)) cannotRefuse("to a sanitizer's malloc");
  const define = ([name, [returns, parameters, result]]: [string, StandIn]): Code => code`
    ${returns}refusing_${name}(${parameters}) __asm__("${name}");
    ${returns}refusing_${name}(${parameters}) {
      return ${result};
    }`;
  return {
    name: 'systemStandIns',
    headers: ['sys/mman', 'sys/syscall'],
    definition: code`
      // The allocator gets these in place of the C library's.
      char *libc_sbrk(intptr_t) __asm__("__sbrk");
      void *libc_memalign(size_t, size_t) __asm__("__libc_memalign");
      void *libc_calloc(size_t, size_t) __asm__("__libc_calloc");
      void *libc_realloc(void *, size_t) __asm__("__libc_realloc");
      ${used.map(define)}`,
  };
}
