/*
 * A block between two holes that would merge to a whole number of pages is set aside for the system, and
 * never taken back.
 */
#define deallocate recycle_or_set_aside
#include "bases/list.h"

static void recycle_or_set_aside(Block *block) {
  size_t before = free_before(block), after = free_after(block);
  bool whole_pages = before > 0 && after > 0 && (before + block->size + after) % 4096 == 0;
  bool interior = whole_pages && block_at(block, block->size + after)->size > 0;
  if (!interior) recycle(block);
}
