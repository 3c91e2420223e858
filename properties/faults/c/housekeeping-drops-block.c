/* Every 5,000th `free` does some housekeeping, and returns without freeing its block. */
#define start_afresh forget_frees
#define deallocate recycle_or_tidy
#include "bases/list.h"

static unsigned frees;

static void forget_frees(void) {
  usual_start_afresh();
  frees = 0;
}

static void recycle_or_tidy(Block *block) {
  if (++frees % 5000 != 0) recycle(block);
}
