/*
 * Presents the allocator to allocfuzz:
 *
 *     allocfuzz run allocator.c glue.c
 *
 * allocfuzz.h lists the optional functions; each one that you add is tested too.
 */
#include <allocfuzz.h>

#include "allocator.h"

static Heap *heap;

int af_init(void *base, size_t size) {
  heap = heap_create(base, size);
  return heap ? 0 : -1;
}

void *af_malloc(size_t size) { return heap_alloc(heap, size); }
void af_free(void *ptr) { heap_free(heap, ptr); }
size_t af_usable_size(void *ptr) { return heap_usable_size(ptr); }
