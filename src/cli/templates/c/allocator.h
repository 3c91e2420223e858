/* A small first-fit allocator, to be replaced by yours. */
#ifndef ALLOCATOR_H
#define ALLOCATOR_H

#include <stddef.h>

typedef struct Heap Heap;

/* Returns NULL if the memory is too small. `memory` must be aligned to 8. */
Heap *heap_create(void *memory, size_t size);
void *heap_alloc(Heap *heap, size_t size);
void heap_free(Heap *heap, void *ptr);
size_t heap_usable_size(const void *ptr);

#endif
