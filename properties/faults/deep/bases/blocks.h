/*
 * Splitting and merging with boundary tags, for the bases that differ in how they index their holes.
 *
 *     used: | size, flags | payload |        hole: | size, flags | links | ... | size |
 *
 * The base defines MIN_BLOCK before it includes this file, and afterwards af_malloc, af_free and the four
 * functions of the index.
 *
 * A fault replaces one step: it defines the step's name as a macro for a function of its own, includes its
 * base, and then defines that function, which may call the usual_ one.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "allocfuzz.h"

typedef struct {
  uint32_t size;
  bool used, follows_hole;
} Block;

enum { HEADER = 8, FOOTER = 4 };

static size_t heap_size;

static void reset_index(void);
static void add_hole(Block *hole);
static void remove_hole(Block *hole);
/* Removes and returns a hole of at least `need` bytes, if there is one. */
static Block *take_hole(size_t need);

#ifndef relocate
#define relocate usual_relocate
#endif
#ifndef worst_padding
#define worst_padding usual_worst_padding
#endif

static void *relocate(Block *block, size_t size);
static size_t worst_padding(size_t align);

static inline unsigned log2_of(size_t size) { return 63 - __builtin_clzll(size); }
static inline Block *block_at(void *from, ptrdiff_t offset) { return (Block *)((char *)from + offset); }
static inline Block *block_of(void *ptr) { return block_at(ptr, -HEADER); }
static inline void *payload_of(Block *block) { return (char *)block + HEADER; }

/* A request that is too large gets a size that no hole has, but that is safe to add to. */
static inline size_t block_size_for(size_t size) {
  if (size > heap_size) size = heap_size;
  return size + HEADER < MIN_BLOCK ? MIN_BLOCK : (size + HEADER + 7) & ~(size_t)7;
}

static inline void set_block(Block *block, size_t size, bool used) {
  Block *next = block_at(block, size);
  block->size = size;
  block->used = used;
  next->follows_hole = !used;
  if (!used) memcpy((char *)next - FOOTER, &block->size, FOOTER);
}

/* The size of the neighbour below if it is a hole, else 0. */
static inline size_t hole_before(Block *block) {
  uint32_t size = 0;
  if (block->follows_hole) memcpy(&size, (char *)block - FOOTER, FOOTER);
  return size;
}

static inline size_t hole_after(Block *block) {
  Block *next = block_at(block, block->size);
  return next->used ? 0 : next->size;
}

/* Joins a block with this much of holes on either side. */
static inline Block *join(Block *block, size_t before, size_t after, bool used) {
  size_t size = block->size;
  Block *joined = block_at(block, -(ptrdiff_t)before);
  if (before) remove_hole(joined);
  if (after) remove_hole(block_at(block, size));
  set_block(joined, before + size + after, used);
  return joined;
}

static inline void recycle(Block *block) { add_hole(join(block, hole_before(block), hole_after(block), false)); }

/* Makes two used blocks of one, and returns the upper. */
static inline Block *split(Block *block, size_t lower_size) {
  Block *upper = block_at(block, lower_size);
  set_block(upper, block->size - lower_size, true);
  set_block(block, lower_size, true);
  return upper;
}

/* Uses the first `need` bytes of a block that is not in the index, and gives back the rest. */
static inline void *use_front(Block *block, size_t need) {
  if (block->size >= need + MIN_BLOCK) recycle(split(block, need));
  else set_block(block, block->size, true);
  return payload_of(block);
}

static inline void *move_elsewhere(Block *block, size_t size) {
  void *moved = af_malloc(size);
  if (!moved) return NULL;
  memcpy(moved, payload_of(block), block->size - HEADER);
  af_free(payload_of(block));
  return moved;
}

static inline void *slide_down(Block *block, size_t before, size_t after, size_t need) {
  size_t size = block->size;
  if (before + size + after < need) return NULL;
  Block *joined = join(block, before, after, true);
  memmove(payload_of(joined), payload_of(block), size - HEADER);
  return use_front(joined, need);
}

static inline void *usual_relocate(Block *block, size_t size) {
  void *moved = move_elsewhere(block, size);
  return moved ? moved : slide_down(block, hole_before(block), hole_after(block), block_size_for(size));
}

static inline size_t usual_worst_padding(size_t align) { return align + MIN_BLOCK; }

int af_init(void *base, size_t size) {
  size &= ~(size_t)7;
  if (size < MIN_BLOCK + HEADER || size > INT32_MAX) return 1;
  Block *whole = base;
  heap_size = size;
  reset_index();
  *block_at(base, size - HEADER) = (Block){.used = true};
  whole->follows_hole = false;
  set_block(whole, size - HEADER, false);
  add_hole(whole);
  return 0;
}

size_t af_usable_size(void *ptr) { return block_of(ptr)->size - HEADER; }

void *af_calloc(size_t count, size_t size) {
  if (size > 0 && count > SIZE_MAX / size) return NULL;
  void *ptr = af_malloc(count * size);
  return ptr ? memset(ptr, 0, count * size) : NULL;
}

void *af_realloc(void *ptr, size_t size) {
  Block *block = block_of(ptr);
  size_t need = block_size_for(size), after = hole_after(block);
  if (need > block->size + after) return relocate(block, size);
  if (need > block->size) join(block, 0, after, true);
  return use_front(block, need);
}

void *af_aligned_alloc(size_t align, size_t size) {
  if (align <= 8) return af_malloc(size);
  size_t need = block_size_for(size);
  Block *hole = take_hole(need + worst_padding(align));
  if (!hole) return NULL;
  size_t padding = -(uintptr_t)payload_of(hole) & (align - 1);
  if (padding == 0) return use_front(hole, need);
  /* The padding becomes a hole, so it must have room for links. */
  while (padding < MIN_BLOCK) padding += align;
  Block *block = split(hole, padding);
  recycle(hole);
  return use_front(block, need);
}
