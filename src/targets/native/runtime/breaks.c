/* Heaps that grow at one end: the program break and the malloc lab's model of it. */

#define EXTENT_SIZE (2 * GIB)
#define NO_MEMORY ((void *)-1)

/* As with the kernel's break, whole pages up to `end` are accessible and new ones are zero. */
typedef Span Extent;

static bool move_end(Extent *extent, uintptr_t end) {
  if (end - extent->start > EXTENT_SIZE || (end > extent->end && !affordable(end - extent->end))) return false;
  uintptr_t before = page_up(extent->end), after = page_up(end);
  if (after > before && mprotect((void *)before, after - before, READ_WRITE)) return false;
  prefer_huge_pages((Span){before, larger(before, after)}, (Span){extent->start, extent->start + dense_size()});
  if (after < before) retire(after, before - after);
  extent->end = end;
  return true;
}

static void reset_extent(Extent *extent, uintptr_t start) {
  size_t length = page_up(length_of(*extent));
  if (length) retire(start, length);
  *extent = (Extent){start, start};
}

static Extent program_break;

static bool move_break(uintptr_t end) {
  return (end <= program_break.end || grant_request()) && move_end(&program_break, end);
}

HOOK(void *, sbrk)(intptr_t increment) {
  uintptr_t before = program_break.end;
  if (move_break(before + increment)) return (void *)before;
  run_out();
  return NO_MEMORY;
}
HOOK_ALIAS(__sbrk, sbrk);

HOOK(int, brk)(void *end) {
  if (move_break((uintptr_t)end)) return 0;
  /* brk(0) only asks where the break is. */
  if (end) run_out();
  return errno = ENOMEM, -1;
}

/* The lab's heap is one dirty buffer, so a write a little past its break does no harm there, nor here. */
#define LAB_SLACK (4 * KIB)
/* The limit of a case starts where mm_init stops: in the lab, that never finds the heap full. */
#define LAB_INIT_ROOM (100 * MIB)

static struct {
  bool in_use;
  Span heap;
  uintptr_t limit, dirtied_to;
  /* The user's memlib.h says that mem_sbrk takes an int, so the upper half of the register is noise. */
  bool takes_int;
} lab;

static void dirty_lab_heap(void) {
  uintptr_t end = page_up(lab.heap.end + LAB_SLACK);
  if (end <= lab.dirtied_to) return;
  unpoison(lab.dirtied_to, end - lab.dirtied_to);
  raw_fill((void *)lab.dirtied_to, dirt, end - lab.dirtied_to);
  lab.dirtied_to = end;
}

/* The real one starts at a large block from malloc or mmap, so mm.c may count on a well-aligned start. */
static void reset_lab(void) {
  uintptr_t start = arena.start + LAB_SLACK;
  lab.heap = (Span){start, start};
  lab.limit = start + LAB_INIT_ROOM;
  lab.dirtied_to = arena.start;
  dirty_lab_heap();
}

API void af_host_limit_lab_heap(uint64_t more) { lab.limit = lab.heap.end + more; }

HOOK(void *, mem_sbrk)(intptr_t increment) {
  if (lab.takes_int) increment = (int)increment;
  uintptr_t before = lab.heap.end;
  if (!lab.in_use || increment < 0 || (increment > 0 && !grant_request()) || (size_t)increment > lab.limit - before) {
    run_out();
    return NO_MEMORY;
  }
  lab.heap.end += increment;
  dirty_lab_heap();
  return (void *)before;
}

HOOK(void, mem_init)(void) {}
HOOK(void, mem_deinit)(void) {}
HOOK(void, mem_reset_brk)(void) { lab.heap.end = lab.heap.start; }
HOOK(void *, mem_heap_lo)(void) { return (void *)lab.heap.start; }
HOOK(void *, mem_heap_hi)(void) { return (void *)(lab.heap.end - 1); }
HOOK(size_t, mem_heapsize)(void) { return length_of(lab.heap); }
HOOK(size_t, mem_pagesize)(void) { return page_size; }
HOOK(void *, mem_memcpy)(void *to, const void *from, size_t length) { return memmove(to, from, length); }
HOOK(void *, mem_memset)(void *to, int byte, size_t length) { return memset(to, byte, length); }
HOOK_ALIAS(mm_sbrk, mem_sbrk);
HOOK_ALIAS(mm_heap_lo, mem_heap_lo);
HOOK_ALIAS(mm_heap_hi, mem_heap_hi);
HOOK_ALIAS(mm_heapsize, mem_heapsize);
HOOK_ALIAS(mm_pagesize, mem_pagesize);
HOOK_ALIAS(mm_memcpy, mem_memcpy);
HOOK_ALIAS(mm_memset, mem_memset);
