// See checks.c.

// How far the break may go. The heap's size counts from where mm_init leaves it.
static unsigned char *lab_limit;

// This stands in for the malloc lab's memlib.c. Here heap.end is the break.
void *mem_sbrk(SBRK_ARGUMENT increment) {
  unsigned char *before = heap.end;
  if (increment < 0 || increment > lab_limit - before) return (void *)-1;
  heap.end += increment;
  return before;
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
void *mm_sbrk(SBRK_ARGUMENT increment) { return mem_sbrk(increment); }
void *mm_heap_lo(void) { return mem_heap_lo(); }
void *mm_heap_hi(void) { return mem_heap_hi(); }
size_t mm_heapsize(void) { return mem_heapsize(); }
size_t mm_pagesize(void) { return mem_pagesize(); }
void *mm_memcpy(void *to, const void *from, size_t length) { return mem_memcpy(to, from, length); }
void *mm_memset(void *to, int byte, size_t length) { return mem_memset(to, byte, length); }
