/*
 * A malloc lab solution with one fault, which docs/malloc-lab.md finds and mends: an explicit free list with
 * boundary tags.
 *
 *     used:  | tag | payload             | tag |
 *     free:  | tag | next | previous |   | tag |
 *
 * A tag is the block's size, tags included, with USED in its low bit. A used tag at each end stops merging.
 */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

typedef uint32_t Tag;

/* A block is known by the address of its payload, where a free one keeps its links. */
typedef struct Block {
  struct Block *next, *previous;
} Block;

#define USED 1u
#define TAGS (2 * sizeof(Tag))
#define SMALLEST_BLOCK (TAGS + sizeof(Block))
#define LARGEST_REQUEST (1u << 30)

static Block *free_list;

static Tag *header(Block *block) { return (Tag *)block - 1; }
static size_t size_of(Block *block) { return *header(block) & ~USED; }
static bool is_free(Block *block) { return !(*header(block) & USED); }
static Block *after(Block *block) { return (Block *)((char *)block + size_of(block)); }

static void set_tags(Block *block, size_t size, Tag used) {
  *header(block) = size | used;
  header(after(block))[-1] = size | used;
}

static void unlink_block(Block *block) {
  if (block->next) block->next->previous = block->previous;
  *(block->previous ? &block->previous->next : &free_list) = block->next;
}

/* Merges the block with its free neighbours, and puts the result first in the list. */
static Block *release(Block *block) {
  size_t size = size_of(block);
  if (is_free(after(block))) {
    unlink_block(after(block));
    size += size_of(after(block));
  }
  Tag footer_before = header(block)[-1];
  if (!(footer_before & USED)) {
    block = (Block *)((char *)block - footer_before);
    unlink_block(block);
    size += footer_before;
  }
  set_tags(block, size, 0);
  *block = (Block){free_list, NULL};
  if (free_list) free_list->previous = block;
  return free_list = block;
}

/* Marks the block as used, and gives back what it has beyond `needed`. */
static void *place(Block *block, size_t size, size_t needed) {
  bool splits = size - needed >= SMALLEST_BLOCK;
  set_tags(block, splits ? needed : size, USED);
  if (splits) {
    set_tags(after(block), size - needed, USED);
    release(after(block));
  }
  return block;
}

static Block *extend_heap(size_t size) {
  Block *block = mem_sbrk(size);
  if (block == (void *)-1) return NULL;
  set_tags(block, size, USED);
  *header(after(block)) = USED;
  return release(block);
}

static size_t block_size_for(size_t request) {
  size_t size = (request + TAGS + 7) / 8 * 8;
  return size < SMALLEST_BLOCK ? SMALLEST_BLOCK : size;
}

int mm_init(void) {
  Tag *ends = mem_sbrk(TAGS);
  if (ends == (void *)-1) return -1;
  ends[0] = ends[1] = USED;
  free_list = NULL;
  return 0;
}

void *mm_malloc(size_t size) {
  if (size == 0 || size > LARGEST_REQUEST) return NULL;
  size_t needed = block_size_for(size);
  Block *block = free_list;
  while (block && size_of(block) < needed) block = block->next;
  if (!block && !(block = extend_heap(needed))) return NULL;
  unlink_block(block);
  return place(block, size_of(block), needed);
}

void mm_free(void *ptr) {
  if (ptr) release(ptr);
}

void *mm_realloc(void *ptr, size_t size) {
  if (!ptr) return mm_malloc(size);
  if (size > LARGEST_REQUEST) return NULL;
  size_t needed = block_size_for(size);
  if (needed <= size_of(ptr)) return ptr;

  Block *next = after(ptr);
  if (is_free(next) && size_of(ptr) + size_of(next) >= needed) {
    return place(ptr, size_of(ptr) + size_of(next), needed);
  }
  void *moved = mm_malloc(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, size_of(ptr) - TAGS);
  mm_free(ptr);
  return moved;
}
