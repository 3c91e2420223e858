/* Block sizes are not rounded up, so the block after an odd one is misaligned. */
#define block_size_for unrounded_size
#include "bases/list.h"

static size_t unrounded_size(size_t size) {
  if (size > heap_size) return SIZE_MAX;
  return size + HEADER < MIN_BLOCK ? MIN_BLOCK : size + HEADER;
}
