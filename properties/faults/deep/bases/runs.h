/*
 * A correct allocator: runs of pages, found in a bitmap. A run is one large block, or slots of one size class.
 * The page size, the classes and their runs' lengths are all worked out from the heap. Once many pages have been
 * freed, the free ones are wiped, as a purge to the system would do, and calloc need not clear those again.
 *
 *     | bitmap of used pages | bitmap of clean pages | a record for each page | pages |
 *
 * An aligned block is a pointer into a larger one. A fault replaces one step, as blocks.h describes.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "allocfuzz.h"

enum { WORD = 64, MIN_PAGE = 256, MAX_PAGE = 4096, ENOUGH_PAGES = 256, MAX_CLASSES = 48, MIN_SLOTS = 32, GRAIN = 16 };
#define NO_PAGE SIZE_MAX

typedef struct Slot {
  struct Slot *next;
} Slot;

/* Every used page knows its run's first page, whose record holds the rest. */
typedef struct Run {
  uint32_t first_page, length, live_slots;
  struct Class *size_class;
  Slot *free_slots;
  struct Run *next, *previous;
} Run;

typedef struct Class {
  size_t size, run_length;
  Run *with_room;
} Class;

static Class classes[MAX_CLASSES];
static uint64_t *used_map, *clean_map;
static Run *records;
static char *pages;
static size_t page_size, page_count, class_count, freed_since_wipe;

#ifndef find_pages
#define find_pages usual_find_pages
#endif
#ifndef extend_run
#define extend_run usual_extend_run
#endif
#ifndef slot_index
#define slot_index usual_slot_index
#endif

static size_t find_pages(size_t length);
static void extend_run(Run *run, size_t length);
static size_t slot_index(const Class *size_class, size_t offset);

static inline size_t divide_up(size_t value, size_t by) { return (value + by - 1) / by; }
static inline bool has_bit(const uint64_t *map, size_t page) { return map[page / WORD] >> page % WORD & 1; }
static inline void set_bit(uint64_t *map, size_t page) { map[page / WORD] |= (uint64_t)1 << page % WORD; }
static inline void clear_bit(uint64_t *map, size_t page) { map[page / WORD] &= ~((uint64_t)1 << page % WORD); }
static inline char *page_at(size_t page) { return pages + page * page_size; }
static inline char *start_of(Run *run) { return page_at(run->first_page); }
static inline Run *run_of(void *ptr) { return &records[records[((char *)ptr - pages) / page_size].first_page]; }

static inline size_t usual_find_pages(size_t length) {
  size_t streak = 0;
  for (size_t page = 0; page < page_count; page++) {
    if (used_map[page / WORD] == UINT64_MAX) {
      page += WORD - 1;
      streak = 0;
    } else if (has_bit(used_map, page)) streak = 0;
    else if (++streak == length) return page + 1 - length;
  }
  return NO_PAGE;
}

static inline void usual_extend_run(Run *run, size_t length) {
  for (; run->length < length; run->length++) {
    size_t page = run->first_page + run->length;
    set_bit(used_map, page);
    clear_bit(clean_map, page);
    records[page].first_page = run->first_page;
  }
}

static inline Run *open_run(size_t length, bool zeroed) {
  size_t first = find_pages(length);
  if (first == NO_PAGE) return NULL;
  for (size_t page = first; zeroed && page < first + length; page++) {
    if (!has_bit(clean_map, page)) memset(page_at(page), 0, page_size);
  }
  records[first] = (Run){.first_page = first};
  usual_extend_run(&records[first], length);
  return &records[first];
}

static inline void wipe_free_pages(void) {
  for (size_t page = 0; page < page_count; page++) {
    if (has_bit(used_map, page) || has_bit(clean_map, page)) continue;
    memset(page_at(page), 0, page_size);
    set_bit(clean_map, page);
  }
  freed_since_wipe = 0;
}

static inline void shorten_run(Run *run, size_t length) {
  freed_since_wipe += run->length - length;
  while (run->length > length) clear_bit(used_map, run->first_page + --run->length);
  if (freed_since_wipe > page_count - page_count / 4) wipe_free_pages();
}

static inline bool can_extend(Run *run, size_t length) {
  for (size_t page = run->first_page + run->length; page < run->first_page + length; page++) {
    if (page == page_count || has_bit(used_map, page)) return false;
  }
  return true;
}

static inline void link_run(Run *run) {
  run->previous = NULL;
  run->next = run->size_class->with_room;
  if (run->next) run->next->previous = run;
  run->size_class->with_room = run;
}

static inline void unlink_run(Run *run) {
  if (run->next) run->next->previous = run->previous;
  if (run->previous) run->previous->next = run->next;
  else run->size_class->with_room = run->next;
}

static inline void push_slot(Run *run, size_t index) {
  Slot *slot = (Slot *)(start_of(run) + index * run->size_class->size);
  if (!run->free_slots) link_run(run);
  slot->next = run->free_slots;
  run->free_slots = slot;
}

static inline void *take_slot(Class *size_class) {
  Run *run = size_class->with_room;
  if (!run) {
    run = open_run(size_class->run_length, false);
    if (!run) return NULL;
    run->size_class = size_class;
    for (size_t index = run->length * page_size / size_class->size; index-- > 0;) push_slot(run, index);
  }
  Slot *slot = run->free_slots;
  run->free_slots = slot->next;
  run->live_slots++;
  if (!run->free_slots) unlink_run(run);
  return slot;
}

static inline size_t usual_slot_index(const Class *size_class, size_t offset) { return offset / size_class->size; }

static inline void *allocate(size_t size, bool zeroed) {
  if (size > page_count * page_size) return NULL;
  if (size <= classes[class_count - 1].size) {
    Class *size_class = classes;
    while (size_class->size < size) size_class++;
    void *slot = take_slot(size_class);
    if (slot) return zeroed ? memset(slot, 0, size) : slot;
  }
  /* A small request gets whole pages too, if there is no room for a run of its class. */
  Run *run = open_run(size ? divide_up(size, page_size) : 1, zeroed);
  return run ? start_of(run) : NULL;
}

/* Each class is an eighth larger than the last, and its runs waste at most a sixteenth. */
static inline void build_classes(void) {
  class_count = 0;
  for (size_t size = GRAIN; size <= page_size + page_size / 2; size = divide_up(size + size / 8, GRAIN) * GRAIN) {
    size_t length = divide_up(size * MIN_SLOTS, page_size);
    while (length * page_size % size > length * page_size / 16) length++;
    classes[class_count++] = (Class){size, length, NULL};
  }
}

int af_init(void *base, size_t size) {
  page_size = MIN_PAGE;
  while (page_size < MAX_PAGE && size / page_size > ENOUGH_PAGES) page_size *= 2;
  size_t words = divide_up(size / page_size, WORD), map_bytes = 2 * words * sizeof(uint64_t);
  if (size < map_bytes + sizeof(Run) + page_size || size > INT32_MAX) return 1;
  page_count = (size - map_bytes) / (sizeof(Run) + page_size);
  used_map = memset(base, 0, map_bytes);
  clean_map = used_map + words;
  records = (Run *)(clean_map + words);
  pages = (char *)(records + page_count);
  freed_since_wipe = 0;
  build_classes();
  return 0;
}

void *af_malloc(size_t size) { return allocate(size, false); }

void *af_calloc(size_t count, size_t size) {
  return size > 0 && count > SIZE_MAX / size ? NULL : allocate(count * size, true);
}

void *af_aligned_alloc(size_t align, size_t size) {
  if (align <= 8 || size > page_count * page_size) return af_malloc(size);
  char *wide = af_malloc((size ? size : 1) + align - 8);
  return wide ? wide + (-(uintptr_t)wide & (align - 1)) : NULL;
}

size_t af_usable_size(void *ptr) {
  Run *run = run_of(ptr);
  size_t offset = (char *)ptr - start_of(run);
  if (!run->size_class) return run->length * page_size - offset;
  return (slot_index(run->size_class, offset) + 1) * run->size_class->size - offset;
}

void af_free(void *ptr) {
  Run *run = run_of(ptr);
  if (run->size_class) {
    push_slot(run, slot_index(run->size_class, (char *)ptr - start_of(run)));
    if (--run->live_slots > 0) return;
    unlink_run(run);
  }
  shorten_run(run, 0);
}

void *af_realloc(void *ptr, size_t size) {
  if (size > page_count * page_size) return NULL;
  Run *run = run_of(ptr);
  size_t usable = af_usable_size(ptr), length = divide_up((char *)ptr - start_of(run) + size, page_size);
  if (size <= usable) {
    if (!run->size_class) shorten_run(run, length);
    return ptr;
  }
  if (!run->size_class && can_extend(run, length)) {
    extend_run(run, length);
    return ptr;
  }
  void *moved = af_malloc(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, usable);
  af_free(ptr);
  return moved;
}
