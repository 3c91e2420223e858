/* The size of the block before is read as 20 bits, which is too few for blocks from 1 MiB. */
#define free_before narrow_free_before
#include "bases/list.h"

static size_t narrow_free_before(Block *block) {
  size_t size = block->size_before & 0xfffff;
  return size > 0 && !block_at(block, -(ptrdiff_t)size)->used ? size : 0;
}
