/* A moving `realloc` takes the header off a size that is already without it. */
#define move move_short
#include "bases/list.h"

static void *move_short(void *ptr, size_t size) {
  void *moved = allocate(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, payload_size(block_of(ptr)) - HEADER);
  deallocate(block_of(ptr));
  return moved;
}
