/*
 * A correct allocator: first fit over a doubly linked free list, with boundary tags.
 *
 *     | size | size before, used | payload, or if free: next | previous | ... | empty used block |
 *
 * A fault replaces one step: it defines the step's name as a macro for a function of its own, includes this
 * file, and then defines that function, which may call the usual_ one.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "allocfuzz.h"

typedef struct Block {
  uint32_t size;
  uint32_t size_before : 31, used : 1;
  struct Block *next, *previous;
} Block;

enum { HEADER = 8, MIN_BLOCK = sizeof(Block) };

static Block *first_free;
static size_t heap_size;

#ifndef start_afresh
#define start_afresh usual_start_afresh
#endif
#ifndef block_size_for
#define block_size_for usual_block_size_for
#endif
#ifndef can_split
#define can_split usual_can_split
#endif
#ifndef free_before
#define free_before usual_free_before
#endif
#ifndef unlink_block
#define unlink_block usual_unlink_block
#endif
#ifndef recycle
#define recycle usual_recycle
#endif
#ifndef allocate
#define allocate usual_allocate
#endif
#ifndef deallocate
#define deallocate usual_deallocate
#endif
#ifndef absorb_next
#define absorb_next usual_absorb_next
#endif
#ifndef move
#define move usual_move
#endif
#ifndef allocate_zeroed
#define allocate_zeroed usual_allocate_zeroed
#endif
#ifndef aligned_after
#define aligned_after usual_aligned_after
#endif
#ifndef payload_size
#define payload_size usual_payload_size
#endif

static void start_afresh(void);
static size_t block_size_for(size_t size);
static bool can_split(size_t size, size_t need);
static size_t free_before(Block *block);
static void unlink_block(Block *block);
static void recycle(Block *block);
static void *allocate(size_t size);
static void deallocate(Block *block);
static void absorb_next(Block *block);
static void *move(void *ptr, size_t size);
static void *allocate_zeroed(size_t count, size_t size);
static uintptr_t aligned_after(uintptr_t address, size_t align);
static size_t payload_size(Block *block);

static inline Block *block_at(void *from, ptrdiff_t offset) { return (Block *)((char *)from + offset); }
static inline Block *block_of(void *ptr) { return block_at(ptr, -HEADER); }
static inline void *payload_of(Block *block) { return (char *)block + HEADER; }

static inline void set_block(Block *block, size_t size, bool used) {
  block->size = size;
  block->used = used;
  block_at(block, size)->size_before = size;
}

static inline void usual_start_afresh(void) { first_free = NULL; }

/* SIZE_MAX for a request that no block can hold. */
static inline size_t usual_block_size_for(size_t size) {
  if (size > heap_size) return SIZE_MAX;
  return size + HEADER < MIN_BLOCK ? MIN_BLOCK : (size + HEADER + 7) & ~(size_t)7;
}

static inline bool usual_can_split(size_t size, size_t need) { return size - need >= MIN_BLOCK; }
static inline size_t usual_payload_size(Block *block) { return block->size - HEADER; }

static inline uintptr_t usual_aligned_after(uintptr_t address, size_t align) {
  return (address + align - 1) & ~(uintptr_t)(align - 1);
}

/* The size of the neighbour below if it is free, else 0. */
static inline size_t usual_free_before(Block *block) {
  size_t size = block->size_before;
  return size > 0 && !block_at(block, -(ptrdiff_t)size)->used ? size : 0;
}

static inline size_t free_after(Block *block) {
  Block *next = block_at(block, block->size);
  return next->used ? 0 : next->size;
}

static inline void link_block(Block *block) {
  block->next = first_free;
  block->previous = NULL;
  if (first_free) first_free->previous = block;
  first_free = block;
}

static inline void usual_unlink_block(Block *block) {
  if (block->next) block->next->previous = block->previous;
  if (block->previous) block->previous->next = block->next;
  else first_free = block->next;
}

static inline void usual_recycle(Block *block) {
  size_t before = free_before(block), after = free_after(block), size = block->size;
  Block *merged = block_at(block, -(ptrdiff_t)before);
  if (after) unlink_block(block_at(block, size));
  if (before) unlink_block(merged);
  set_block(merged, before + size + after, false);
  link_block(merged);
}

/* Gives back what a used block has beyond `need`. */
static inline void trim(Block *block, size_t need) {
  size_t size = block->size;
  if (!can_split(size, need)) return;
  set_block(block, need, true);
  set_block(block_at(block, need), size - need, true);
  recycle(block_at(block, need));
}

static inline void *usual_allocate(size_t size) {
  size_t need = block_size_for(size);
  Block *block = first_free;
  while (block && block->size < need) block = block->next;
  if (!block) return NULL;
  unlink_block(block);
  block->used = true;
  trim(block, need);
  return payload_of(block);
}

static inline void usual_deallocate(Block *block) { recycle(block); }

static inline void usual_absorb_next(Block *block) {
  Block *next = block_at(block, block->size);
  unlink_block(next);
  set_block(block, block->size + next->size, true);
}

static inline void *usual_move(void *ptr, size_t size) {
  void *moved = allocate(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, payload_size(block_of(ptr)));
  deallocate(block_of(ptr));
  return moved;
}

static inline void *usual_allocate_zeroed(size_t count, size_t size) {
  if (size > 0 && count > SIZE_MAX / size) return NULL;
  void *ptr = allocate(count * size);
  return ptr ? memset(ptr, 0, count * size) : NULL;
}

int af_init(void *base, size_t size) {
  if (size < MIN_BLOCK + HEADER || size > INT32_MAX) return 1;
  Block *whole = base, *last = block_at(base, size - HEADER);
  heap_size = size;
  start_afresh();
  whole->size_before = 0;
  last->size = 0;
  last->used = true;
  set_block(whole, size - HEADER, false);
  link_block(whole);
  return 0;
}

void *af_malloc(size_t size) { return allocate(size); }
void *af_calloc(size_t count, size_t size) { return allocate_zeroed(count, size); }
void af_free(void *ptr) { deallocate(block_of(ptr)); }
size_t af_usable_size(void *ptr) { return payload_size(block_of(ptr)); }

void *af_realloc(void *ptr, size_t size) {
  Block *block = block_of(ptr);
  size_t need = block_size_for(size);
  if (need > block->size) {
    if (block->size + free_after(block) < need) return move(ptr, size);
    absorb_next(block);
  }
  trim(block, need);
  return ptr;
}

void *af_aligned_alloc(size_t align, size_t size) {
  if (align <= 8) return allocate(size);
  size_t need = block_size_for(size);
  char *wide = need <= heap_size ? allocate(need + align + MIN_BLOCK) : NULL;
  if (!wide) return NULL;
  char *ptr = (char *)aligned_after((uintptr_t)wide + MIN_BLOCK, align);
  size_t whole = block_of(wide)->size, padding = ptr - wide;
  set_block(block_of(wide), padding, true);
  set_block(block_of(ptr), whole - padding, true);
  recycle(block_of(wide));
  trim(block_of(ptr), need);
  return ptr;
}
