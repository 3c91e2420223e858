/*
 * A correct allocator: a table of the live blocks in address order, over several regions. All else is free.
 * It grows, shrinks, compacts and has marks. It needs no C library, so it also builds as WebAssembly.
 *
 * A fault replaces one step, as list.h describes.
 */
#include <stdbool.h>
#include <stddef.h>

#include "allocfuzz.h"

typedef struct {
  char *start, *end;
  size_t serial;
} Span;

enum { MAX_BLOCKS = 64, MAX_REGIONS = 4 };

/* regions[0] is the heap that af_init was given. The others follow in the order that they came. */
static Span blocks[MAX_BLOCKS], regions[MAX_REGIONS];
static size_t block_count, region_count, next_serial;

#ifndef region_for
#define region_for usual_region_for
#endif
#ifndef may_end_at
#define may_end_at usual_may_end_at
#endif
#ifndef copy_down
#define copy_down usual_copy_down
#endif
#ifndef report_move
#define report_move usual_report_move
#endif

static Span region_for(char *base, size_t size);
static bool may_end_at(char *end);
static void copy_down(char *to, char *from, size_t length);
static void report_move(char *from, Span *block);

static inline size_t length_of(Span span) { return span.end - span.start; }

/* The row of the first block that starts at or after `address`. */
static inline size_t row_from(char *address) {
  size_t row = 0;
  while (row < block_count && blocks[row].start < address) row++;
  return row;
}

static inline Span usual_region_for(char *base, size_t size) { return (Span){base, base + size, 0}; }

static inline bool usual_may_end_at(char *end) {
  size_t row = row_from(regions[0].end);
  return row == 0 || blocks[row - 1].end <= end;
}

static inline void usual_copy_down(char *to, char *from, size_t length) { __builtin_memmove(to, from, length); }
static inline void usual_report_move(char *from, Span *block) { af_moved(from, block->start); }

int af_init(void *base, size_t size) {
  regions[region_count++] = usual_region_for(base, size);
  return 0;
}

void *af_malloc(size_t size) {
  size_t length = size ? (size + 7) & ~(size_t)7 : 8;
  if (length < size || block_count == MAX_BLOCKS) return NULL;
  for (Span *region = regions; region < regions + region_count; region++) {
    char *start = region->start;
    size_t row = row_from(start), past = row_from(region->end);
    while (row < past && (size_t)(blocks[row].start - start) < length) start = blocks[row++].end;
    if (row == past && (size_t)(region->end - start) < length) continue;
    for (size_t i = block_count++; i > row; i--) blocks[i] = blocks[i - 1];
    blocks[row] = (Span){start, start + length, next_serial++};
    return start;
  }
  return NULL;
}

void af_free(void *ptr) {
  for (size_t row = row_from(ptr); row + 1 < block_count; row++) blocks[row] = blocks[row + 1];
  block_count--;
}

size_t af_mark(void) { return next_serial; }

void af_release(size_t mark) {
  for (size_t row = block_count; row-- > 0;)
    if (blocks[row].serial >= mark) af_free(blocks[row].start);
}

void af_grow(size_t bytes) { regions[0].end += bytes; }

int af_add_heap_region(void *base, size_t size) {
  if (region_count == MAX_REGIONS) return 1;
  regions[region_count++] = region_for(base, size);
  return 0;
}

int af_shrink_heap(size_t bytes) {
  if (!may_end_at(regions[0].end - bytes)) return 1;
  regions[0].end -= bytes;
  return 0;
}

void af_compact_heap(void) {
  for (Span *region = regions; region < regions + region_count; region++) {
    char *top = region->start;
    for (size_t row = row_from(top), past = row_from(region->end); row < past; top = blocks[row++].end) {
      Span old = blocks[row];
      if (old.start == top) continue;
      copy_down(top, old.start, length_of(old));
      blocks[row] = (Span){top, top + length_of(old), old.serial};
      report_move(old.start, &blocks[row]);
    }
  }
}

void af_stats(struct af_figures *figures) {
  figures->live_blocks = block_count;
  figures->used_bytes = 0;
  for (size_t row = 0; row < block_count; row++) figures->used_bytes += length_of(blocks[row]);
}

void af_walk(af_visitor *visit) {
  for (size_t row = 0; row < block_count; row++) visit(blocks[row].start, length_of(blocks[row]), 0);
}
