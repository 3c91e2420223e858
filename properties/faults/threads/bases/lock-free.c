/* A lock-free stack for each size class. Its head is a block's offset, and a count of changes against ABA. */
#include "blocks.h"

#ifdef UNCOUNTED
#define ONE_CHANGE 0
#else
#define ONE_CHANGE ((uint64_t)1 << 32)
#endif

static _Atomic uint64_t heads[CLASSES];
static atomic_size_t used;

static Block *top_of(uint64_t head) { return (uint32_t)head ? header_of(heap_start + (uint32_t)head) : NULL; }

static uint64_t with_top(uint64_t head, Block *top) {
  return (head >> 32 << 32) + ONE_CHANGE + (top ? (char *)bytes_in(top) - heap_start : 0);
}

void *af_malloc(size_t size) {
  int size_class = class_of(size);
  if (size_class == CLASSES) return NULL;
  uint64_t head = atomic_load(&heads[size_class]);
  for (Block *top; (top = top_of(head));) {
    Block *next = __atomic_load_n(&top->next, __ATOMIC_RELAXED);
    if (atomic_compare_exchange_weak(&heads[size_class], &head, with_top(head, next))) return bytes_in(top);
  }
  size_t bytes = sizeof(Block) + bytes_of(size_class), start = atomic_load(&used);
  do {
    if (bytes > heap_end - heap_start - start) return NULL;
  } while (!atomic_compare_exchange_weak(&used, &start, start + bytes));
  Block *block = (Block *)(heap_start + start);
  block->size_class = size_class;
  return bytes_in(block);
}

void af_free(void *bytes) {
  Block *block = header_of(bytes);
  _Atomic uint64_t *stack = &heads[block->size_class];
  uint64_t head = atomic_load(stack);
  do __atomic_store_n(&block->next, top_of(head), __ATOMIC_RELAXED);
  while (!atomic_compare_exchange_weak(stack, &head, with_top(head, block)));
}
