/* The stride of the class from 1,169 to 1,216 bytes is mistyped as 1,208. */
#define carve carve_with_typo
#include "bases/slabs.h"

static void carve_with_typo(Page *page) {
  size_t size = slot_sizes[page->size_class];
  page->first_free = NULL;
  push_slots(page, PAGE / size, size == 1216 ? 1208 : size);
}
