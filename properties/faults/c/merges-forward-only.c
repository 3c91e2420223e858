/* A freed block merges with the neighbour above it, but not with the one below. */
#define free_before nothing_before
#include "bases/list.h"

static size_t nothing_before(Block *block) {
  (void)block;
  return 0;
}
