/* A page that is used again links its new slots to the free list of its former life. */
#define carve carve_onto_old_list
#include "bases/slabs.h"

static void carve_onto_old_list(Page *page) {
  size_t stride = slot_sizes[page->size_class];
  push_slots(page, PAGE / stride, stride);
}
