/*
 * A block of 512 bytes or more that needs both its free neighbours slides down, but its content is copied
 * from where the header was.
 */
#define move slide_or_move
#include "bases/list.h"

static void *slide_or_move(void *ptr, size_t size) {
  Block *block = block_of(ptr);
  size_t before = free_before(block), own = block->size, after = free_after(block), need = block_size_for(size);
  if (own < 512 || before + own >= need || before + own + after < need) return usual_move(ptr, size);
  Block *joined = block_at(block, -(ptrdiff_t)before);
  unlink_block(joined);
  unlink_block(block_at(block, own));
  memmove(payload_of(joined), block, own - HEADER);
  set_block(joined, before + own + after, true);
  return payload_of(joined);
}
