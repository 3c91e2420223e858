/* Wiped pages that realloc grows into stay marked as clean, so a later calloc does not clear them. */
#define extend_run extend_without_dirtying
#include "bases/runs.h"

static void extend_without_dirtying(Run *run, size_t length) {
  for (; run->length < length; run->length++) {
    size_t page = run->first_page + run->length;
    set_bit(used_map, page);
    records[page].first_page = run->first_page;
  }
}
