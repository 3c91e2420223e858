/* A request that is large for the heap may leave a hole with room for its node, but not for its footer too. */
#define use_back use_back_if_node_fits
#include "bases/red-black.h"

static void *use_back_if_node_fits(Block *hole, size_t need) {
  if (hole->size - need < sizeof(Node)) return use_front(hole, need);
  Block *block = split(hole, hole->size - need);
  recycle(hole);
  return payload_of(block);
}
