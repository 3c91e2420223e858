// What a C reproducer provides in allocfuzz's place: the heap, the malloc lab's memlib, and a way back from an abort.
import { arenaLength, dirtOf } from '../../model/arena.js';
import type { Library } from './export-input.js';
import { makes } from './parts/blocks.js';
import { inAddedRegion } from './parts/regions.js';
import { code, type Plan, type Writer } from './writer.js';

/** What `mm_init` takes does not count against a malloc lab heap's size. */
const LAB_INIT_ROOM = 2 ** 20;

function arena({ case: { heap } }: Plan, extraRoom: number): string {
  return code`
    #define HEAP_BASE ${heap.base}
    #define HEAP_SIZE ${heap.size}
    #define ARENA_LENGTH ${arenaLength(heap) + extraRoom}
    #define DIRT 0x${dirtOf(heap).toString(16)}

    // The heap lies in an arena of dirty guard bytes. Its addresses are the recorded ones, modulo 64 KiB.
    static struct { unsigned char space[ARENA_LENGTH + 65536], *arena, *base, *end, *limit; } heap;`;
}

function memlib(incrementType: string, mayRefuse: boolean): string {
  return code`
    // These stand in for the malloc lab's memlib.c. The break is heap.end.
    void *mem_sbrk(${incrementType} increment) {
      if (increment < 0 || increment > heap.limit - heap.end) return (void *)-1;
      ${mayRefuse && 'if (increment > 0 && !grant_request()) return (void *)-1;'}
      heap.end += increment;
      return heap.end - increment;
    }

    void mem_init(void) {}
    void mem_deinit(void) {}
    void mem_reset_brk(void) { heap.end = heap.base; }
    void *mem_heap_lo(void) { return heap.base; }
    void *mem_heap_hi(void) { return heap.end - 1; }
    size_t mem_heapsize(void) { return (size_t)(heap.end - heap.base); }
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
export function openAllocator(plan: Plan, { takesHeap, labHeap }: Library, init: string): string {
  if (!takesHeap && labHeap === 'none') return `static int open_allocator(void) { return ${init}; }`;
  const zeroedLength = takesHeap ? 'HEAP_SIZE' : 'ARENA_LENGTH - HEAP_BASE';
  const place = code`
    heap.arena = heap.space + (-(uintptr_t)heap.space & 65535);
    heap.base = heap.arena + HEAP_BASE;
    memset(heap.arena, DIRT, ARENA_LENGTH);
    ${plan.target.declarations.zeroedHeap && `memset(heap.base, 0, ${zeroedLength});`}`;
  const openGiven = code`
    static int open_allocator(void) {
      ${place}
      heap.end = heap.base + HEAP_SIZE;
      return ${init};
    }`;
  const openLab = code`
    static int open_allocator(void) {
      ${place}
      heap.end = heap.base;
      heap.limit = heap.arena + ARENA_LENGTH - HEAP_SIZE;
      int is_ready = ${init};
      heap.limit = heap.end + HEAP_SIZE; // The heap's size counts from here.
      return is_ready;
    }`;
  const pieces = takesHeap
    ? [arena(plan, 0), openGiven]
    : [arena(plan, LAB_INIT_ROOM), memlib(labHeap, makes(plan, 'refuseMemory')), openLab];
  return pieces.join('\n\n');
}

export function holds(w: Writer, { labHeap }: Library): string {
  const inHeap =
    'start >= (uintptr_t)heap.base && start <= (uintptr_t)heap.end && size <= (uintptr_t)heap.end - start';
  const isMapped = code`
    // Of memory that the allocator obtained itself, ask the system whether every page is there.
    uintptr_t page = start & -(uintptr_t)sysconf(_SC_PAGESIZE);
    return size < SIZE_MAX / 2 && msync((void *)page, start - page + size, MS_ASYNC) == 0;`;
  return code`
    static int holds(const void *ptr, size_t size) {
      uintptr_t start = (uintptr_t)ptr;
      ${labHeap !== 'none' && `if (start - (uintptr_t)heap.space < sizeof heap.space) {\n  return ${inHeap};\n}`}
      ${makes(w.plan, 'addHeapRegion') && `if (${w.use(inAddedRegion)}(start, size)) return 1;`}
      ${w.plan.target.heapSource === 'given' ? `return ${inHeap};` : isMapped}
    }`;
}

export const CATCH_ABORTS = code`
  // This allocator aborts or exits where others refuse. During a request, that leads back to the caller.
  static sigjmp_buf way_back;
  static int is_requesting;
  static void on_abort(int number) { (void)number; siglongjmp(way_back, 1); }
  static void on_exit_call(void) { if (is_requesting) on_abort(0); }

  static void catch_aborts(int on) {
    static int is_registered;
    if (!is_registered) is_registered = atexit(on_exit_call) == 0;
    is_requesting = on;
    signal(SIGABRT, on ? on_abort : SIG_DFL);
    signal(SIGILL, on ? on_abort : SIG_DFL);
    signal(SIGTRAP, on ? on_abort : SIG_DFL);
  }`;
