/* `realloc` grows into a free neighbour but leaves it on the free list. */
#define absorb_next absorb_listed
#include "bases/list.h"

static void absorb_listed(Block *block) { set_block(block, block->size + free_after(block), true); }
