/* Unlinking a block from behind the head of the list does not check that another follows it. */
#define unlink_block unlink_unchecked
#include "bases/list.h"

static void unlink_unchecked(Block *block) {
  if (!block->previous) {
    usual_unlink_block(block);
    return;
  }
  block->previous->next = block->next;
  block->next->previous = block->previous;
}
