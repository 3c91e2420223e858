/*
 * A correct allocator: small requests share pages by size class, and large ones take a run of pages.
 *
 *     | a Page for each page | page | page | ...
 *
 * A fault replaces one step, in the way that list.h describes.
 */
#include <stddef.h>
#include <stdint.h>

#include "allocfuzz.h"

enum { PAGE = 4096, LARGEST_SLOT = 2048, CLASSES = 19, LARGE = -1 };

static const uint16_t slot_sizes[CLASSES] = {8,   16,  32,  48,  64,   96,   128,  192,  256, 384,
                                             512, 640, 768, 896, 1024, 1168, 1216, 1360, 2048};

typedef struct Page {
  /* Its neighbours among the pages of its class that have room. */
  struct Page *next, *previous;
  /* Aligned so that the pages after the table are too, where pointers have 32 bits. */
  _Alignas(8) void *first_free;
  /* The length of the run that starts here; 0 if none does. */
  uint32_t run;
  int16_t size_class;
  uint16_t live;
} Page;

static Page *pages, *with_room[CLASSES];
static char *first_page;
static size_t page_count;

#ifndef class_for
#define class_for usual_class_for
#endif
#ifndef carve
#define carve usual_carve
#endif
#ifndef count_live
#define count_live usual_count_live
#endif
#ifndef pages_for
#define pages_for usual_pages_for
#endif

static int class_for(size_t size);
static void carve(Page *page);
static void count_live(Page *page, int change);
static size_t pages_for(size_t size);

static inline char *start_of(Page *page) { return first_page + (page - pages) * PAGE; }
static inline size_t usual_pages_for(size_t size) { return size / PAGE + (size % PAGE != 0); }
static inline void usual_count_live(Page *page, int change) { page->live += change; }

static inline int usual_class_for(size_t size) {
  int size_class = 0;
  while (slot_sizes[size_class] < size) size_class++;
  return size_class;
}

static inline void push_slot(Page *page, void *slot) {
  *(void **)slot = page->first_free;
  page->first_free = slot;
}

static inline void push_slots(Page *page, size_t count, size_t stride) {
  while (count-- > 0) push_slot(page, start_of(page) + count * stride);
}

static inline void usual_carve(Page *page) {
  size_t stride = slot_sizes[page->size_class];
  page->first_free = NULL;
  push_slots(page, PAGE / stride, stride);
}

static inline void link_page(Page *page) {
  page->next = with_room[page->size_class];
  page->previous = NULL;
  if (page->next) page->next->previous = page;
  with_room[page->size_class] = page;
}

static inline void unlink_page(Page *page) {
  if (page->next) page->next->previous = page->previous;
  if (page->previous) page->previous->next = page->next;
  else with_room[page->size_class] = page->next;
}

static inline Page *take_run(size_t length, int size_class) {
  size_t start = 0;
  for (size_t at = 0; at < page_count;) {
    if (pages[at].run > 0) {
      start = at += pages[at].run;
    } else if (++at - start == length) {
      pages[start].run = length;
      pages[start].size_class = size_class;
      return &pages[start];
    }
  }
  return NULL;
}

int af_init(void *base, size_t size) {
  pages = base;
  page_count = size / (PAGE + sizeof(Page));
  first_page = (char *)(pages + page_count);
  for (size_t at = 0; at < page_count; at++) pages[at] = (Page){0};
  for (int size_class = 0; size_class < CLASSES; size_class++) with_room[size_class] = NULL;
  return page_count == 0;
}

void *af_malloc(size_t size) {
  if (size > LARGEST_SLOT) {
    Page *run = take_run(pages_for(size), LARGE);
    return run ? start_of(run) : NULL;
  }
  int size_class = class_for(size);
  Page *page = with_room[size_class];
  if (!page) {
    if (!(page = take_run(1, size_class))) return NULL;
    carve(page);
    link_page(page);
  }
  void *slot = page->first_free;
  page->first_free = *(void **)slot;
  if (!page->first_free) unlink_page(page);
  count_live(page, 1);
  return slot;
}

void af_free(void *ptr) {
  Page *page = &pages[((char *)ptr - first_page) / PAGE];
  if (page->size_class != LARGE) {
    if (!page->first_free) link_page(page);
    push_slot(page, ptr);
    count_live(page, -1);
    if (page->live > 0) return;
    unlink_page(page);
  }
  page->run = 0;
}
