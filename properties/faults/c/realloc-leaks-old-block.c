/* A moving `realloc` never frees the old block. */
#define move copy_only
#include "bases/list.h"

static void *copy_only(void *ptr, size_t size) {
  void *moved = allocate(size);
  return moved ? memcpy(moved, ptr, payload_size(block_of(ptr))) : NULL;
}
