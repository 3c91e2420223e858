// What a C reproducer provides in allocfuzz's place: the heap, the malloc lab's memlib, and a way back from an abort.
import { type Code, code, type Part, part } from './code.js';
import { predicate } from './dialect.js';
import type { Library } from './export-input.js';
import { arena, LIES_IN_HEAP, placeHeap } from './parts/heap.js';
import { onAborts } from './parts/run.js';

/** What `mm_init` takes does not count against a malloc lab heap's size. */
const LAB_INIT_ROOM = 2 ** 20;

function memlib(incrementType: string): Code {
  return ({ makes }) => code`
    // These stand in for the malloc lab's memlib.c. The break is heap.end.
    static size_t breakLimit;

    void *mem_sbrk(${incrementType} increment) {
      if (increment < 0 || (size_t)increment > breakLimit - heap.end) return (void *)-1;
      ${makes('refuseMemory') && 'if (increment > 0 && !grantRequest()) return (void *)-1;'}
      heap.end += increment;
      return (void *)(heap.end - increment);
    }

    void mem_init(void) {}
    void mem_deinit(void) {}
    void mem_reset_brk(void) { heap.end = heap.base; }
    void *mem_heap_lo(void) { return (void *)heap.base; }
    void *mem_heap_hi(void) { return (void *)(heap.end - 1); }
    size_t mem_heapsize(void) { return heap.end - heap.base; }
    size_t mem_pagesize(void) { return (size_t)sysconf(_SC_PAGESIZE); }
    void *mem_memcpy(void *to, const void *from, size_t length) { return memmove(to, from, length); }
    void *mem_memset(void *to, int byte, size_t length) { return memset(to, byte, length); }

    // Some courses spell them this way.
    void *mm_sbrk(${incrementType} increment) { return mem_sbrk(increment); }
    void *mm_heap_lo(void) { return mem_heap_lo(); }
    void *mm_heap_hi(void) { return mem_heap_hi(); }
    size_t mm_heapsize(void) { return mem_heapsize(); }
    size_t mm_pagesize(void) { return mem_pagesize(); }
    void *mm_memcpy(void *to, const void *from, size_t length) { return mem_memcpy(to, from, length); }
    void *mm_memset(void *to, int byte, size_t length) { return mem_memset(to, byte, length); }`;
}

/** `init` is the condition that starts the allocator. */
export function opening({ takesHeap, labHeap }: Library, init: string): Code {
  if (!takesHeap && labHeap === 'none') return `static bool openAllocator(void) { return ${init}; }`;
  const startLab = code`
    heap.end = heap.base;
    breakLimit = heap.arena + ARENA_LENGTH - HEAP_SIZE;
    bool isReady = ${init};
    breakLimit = heap.end + HEAP_SIZE; // The heap's size counts from here.
    return isReady;`;
  return code`
    // The arena is placed here so that its addresses are the recorded ones, modulo 64 KiB.
    static unsigned char space[ARENA_LENGTH + 65536];

    ${!takesHeap && code`${memlib(labHeap)}${'\n'}`}
    static bool openAllocator(void) {
      ${arena(takesHeap ? 0 : LAB_INIT_ROOM)}.arena = ((size_t)space + 65535) / 65536 * 65536;
      ${placeHeap(takesHeap ? 'HEAP_SIZE' : 'ARENA_LENGTH - HEAP_BASE')}
      ${takesHeap ? `return ${init};` : startLab}
    }`;
}

export function owns({ labHeap }: Library): Part {
  const asking = predicate('owns', 'ptr', 'size')`
    ${labHeap !== 'none' && `if (ptr - (size_t)space < sizeof space) return ${LIES_IN_HEAP};`}
    // Of memory that the allocator obtained itself, ask the system whether every page is there.
    size_t page = ptr & -(size_t)sysconf(_SC_PAGESIZE);
    return size < SIZE_MAX / 2 && msync((void *)page, ptr - page + size, MS_ASYNC) == 0;`;
  return { ...asking, headers: ['sys/mman'] };
}

export const catchAborts = part(
  'catchAborts',
  code`
    // This allocator aborts or exits where others refuse. During a request, that leads back to the caller.
    static sigjmp_buf wayBack;
    static bool isRequesting;
    static void goBack(int number) { (void)number; siglongjmp(wayBack, 1); }
    static void goBackFromExit(void) { if (isRequesting) goBack(0); }

    static void catchAborts(bool on) {
      static bool isRegistered;
      if (!isRegistered) isRegistered = atexit(goBackFromExit) == 0;
      isRequesting = on;
      ${onAborts}(on ? goBack : SIG_DFL);
    }`,
  'setjmp',
);
