/* A search that passes 32 holes moves the head of the list to where it got, losing those before. */
#define allocate allocate_skipping_small_holes
#include "bases/list.h"

static void *allocate_skipping_small_holes(size_t size) {
  size_t need = block_size_for(size), passed = 0;
  Block *block = first_free;
  for (; block && block->size < need; block = block->next) passed++;
  if (block && passed >= 32) {
    first_free = block;
    block->previous = NULL;
  }
  return usual_allocate(size);
}
