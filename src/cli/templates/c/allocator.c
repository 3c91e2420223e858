/* Each block starts with its size. The free ones form a list in address order, so neighbours are easy to merge. */
#include "allocator.h"

#define ALIGNMENT sizeof(size_t)
#define HEADER sizeof(size_t)

typedef struct Block {
  size_t size;        /* with the header */
  struct Block *next; /* only while free */
} Block;

struct Heap {
  Block *first_free;
  size_t capacity;
};

static Block *after(Block *block, size_t bytes) { return (Block *)((char *)block + bytes); }
static Block *block_of(const void *ptr) { return (Block *)((char *)ptr - HEADER); }

Heap *heap_create(void *memory, size_t size) {
  if (size < sizeof(Heap) + sizeof(Block)) return NULL;
  Heap *heap = memory;
  heap->capacity = (size - sizeof(Heap)) / ALIGNMENT * ALIGNMENT;
  heap->first_free = (Block *)(heap + 1);
  *heap->first_free = (Block){heap->capacity, NULL};
  return heap;
}

void *heap_alloc(Heap *heap, size_t size) {
  if (size == 0 || size > heap->capacity) return NULL;
  size_t needed = HEADER + (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  for (Block **link = &heap->first_free; *link; link = &(*link)->next) {
    Block *block = *link;
    if (block->size < needed) continue;
    if (block->size - needed >= sizeof(Block)) {
      *link = after(block, needed);
      **link = (Block){block->size - needed, block->next};
      block->size = needed;
    } else {
      *link = block->next;
    }
    return after(block, HEADER);
  }
  return NULL;
}

static void merge_with_next(Block *block) {
  if (after(block, block->size) != block->next) return;
  *block = (Block){block->size + block->next->size, block->next->next};
}

void heap_free(Heap *heap, void *ptr) {
  Block *block = block_of(ptr), *previous = NULL, **link = &heap->first_free;
  for (; *link && *link < block; link = &previous->next) previous = *link;
  block->next = *link;
  *link = block;
  merge_with_next(block);
  if (previous) merge_with_next(previous);
}

size_t heap_usable_size(const void *ptr) { return block_of(ptr)->size - HEADER; }
