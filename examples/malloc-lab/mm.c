/*
 * A malloc lab solution: an implicit list with boundary tags. It needs neither glue nor the lab's other files:
 *
 *     allocfuzz run examples/malloc-lab/mm.c
 *
 *     | used tag | tag | payload | tag | tag | payload | tag | used tag |
 *
 * A tag is the block's size, tags included, with USED in its low bit. The two at the ends stop merging.
 */
#include <stdbool.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

typedef size_t Tag;

#define USED ((Tag)1)
#define TAGS (2 * sizeof(Tag))
#define GRAIN 16
/* mem_sbrk takes an int in some versions of the lab. */
#define LARGEST_REQUEST ((size_t)1 << 30)

static Tag *first_block;

static size_t size_of(const Tag *tag) { return *tag & ~USED; }
static bool is_used(const Tag *tag) { return *tag & USED; }
static Tag *next_of(Tag *block) { return block + size_of(block) / sizeof(Tag); }
static Tag *previous_of(Tag *block) { return block - size_of(block - 1) / sizeof(Tag); }

static void set_tags(Tag *block, size_t size, Tag used) {
  *block = size | used;
  next_of(block)[-1] = *block;
}

static Tag *release(Tag *block) {
  size_t size = size_of(block);
  if (!is_used(next_of(block))) size += size_of(next_of(block));
  if (!is_used(block - 1)) {
    block = previous_of(block);
    size += size_of(block);
  }
  set_tags(block, size, 0);
  return block;
}

static Tag *extend_heap(size_t size) {
  Tag *old_end = mem_sbrk(size);
  if (old_end == (void *)-1) return NULL;
  Tag *block = old_end - 1;
  set_tags(block, size, USED);
  *next_of(block) = USED;
  return release(block);
}

int mm_init(void) {
  Tag *ends = mem_sbrk(TAGS);
  if (ends == (void *)-1) return -1;
  ends[0] = ends[1] = USED;
  first_block = ends + 1;
  return 0;
}

void *mm_malloc(size_t size) {
  if (size == 0 || size > LARGEST_REQUEST) return NULL;
  size_t needed = (size + TAGS + GRAIN - 1) / GRAIN * GRAIN;
  Tag *block = first_block;
  while (size_of(block) > 0 && (is_used(block) || size_of(block) < needed)) block = next_of(block);
  if (size_of(block) == 0 && !(block = extend_heap(needed))) return NULL;

  size_t spare = size_of(block) - needed;
  set_tags(block, needed, USED);
  if (spare > 0) set_tags(next_of(block), spare, 0);
  return block + 1;
}

void mm_free(void *ptr) {
  if (ptr) release((Tag *)ptr - 1);
}

void *mm_realloc(void *ptr, size_t size) {
  if (!ptr) return mm_malloc(size);
  size_t room = size_of((Tag *)ptr - 1) - TAGS;
  if (size <= room) return ptr;
  void *moved = mm_malloc(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, room);
  mm_free(ptr);
  return moved;
}

bool mm_checkheap(int line) {
  for (Tag *block = first_block; size_of(block) > 0; block = next_of(block)) {
    if (*block != next_of(block)[-1] || (!is_used(block) && !is_used(next_of(block)))) {
      printf("line %d: block %td has unequal tags or was not merged\n", line, block - first_block);
      return false;
    }
  }
  return true;
}
