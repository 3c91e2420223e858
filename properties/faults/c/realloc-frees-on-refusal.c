/* `realloc` frees the old block even when it finds no new one. */
#define move move_or_free
#include "bases/list.h"

static void *move_or_free(void *ptr, size_t size) {
  void *moved = usual_move(ptr, size);
  if (!moved) deallocate(block_of(ptr));
  return moved;
}
