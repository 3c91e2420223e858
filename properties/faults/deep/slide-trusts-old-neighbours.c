/*
 * realloc measures the holes on both sides, tries to move, and then slides into them. But the refused move
 * has emptied the cache, which may have made those holes larger.
 */
#define relocate measure_then_relocate
#include "bases/trie.h"

static void *measure_then_relocate(Block *block, size_t size) {
  size_t before = hole_before(block), after = hole_after(block);
  void *moved = move_elsewhere(block, size);
  return moved ? moved : slide_down(block, before, after, block_size_for(size));
}
