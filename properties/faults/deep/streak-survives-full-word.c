/* The search skips a bitmap word whose pages are all used, but goes on counting the free pages just before it. */
#define find_pages find_across_full_words
#include "bases/runs.h"

static size_t find_across_full_words(size_t length) {
  size_t streak = 0;
  for (size_t page = 0; page < page_count; page++) {
    if (used_map[page / WORD] == UINT64_MAX) page += WORD - 1;
    else if (has_bit(used_map, page)) streak = 0;
    else if (++streak == length) return page + 1 - length;
  }
  return NO_PAGE;
}
