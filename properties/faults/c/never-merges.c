/* Free neighbours are never merged. */
#define recycle recycle_alone
#include "bases/list.h"

static void recycle_alone(Block *block) {
  block->used = false;
  link_block(block);
}
