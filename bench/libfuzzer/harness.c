/*
 * The libFuzzer harness that allocfuzz is measured against, with the same checks. An input is a heap size,
 * a size for the leak probe, and then calls. Sizes stand in the input as plain little-endian integers, so
 * that libFuzzer can plant the values that it sees compared. Only the allocator is instrumented: the
 * harness's own loops would slow the search and fill the corpus with noise.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "allocfuzz.h"

#pragma weak af_realloc
#pragma weak af_calloc
#pragma weak af_aligned_alloc
#pragma weak af_usable_size

/* Counted as allocfuzz counts its own: every call that asks for a block or frees one, the probes' included. */
static unsigned long calls, inputs;
#define af_malloc(...) (calls++, af_malloc(__VA_ARGS__))
#define af_free(...) (calls++, af_free(__VA_ARGS__))
#define af_realloc(...) (calls++, af_realloc(__VA_ARGS__))
#define af_calloc(...) (calls++, af_calloc(__VA_ARGS__))
#define af_aligned_alloc(...) (calls++, af_aligned_alloc(__VA_ARGS__))

static void print_counts(void) { fprintf(stderr, "calls %lu inputs %lu\n", calls, inputs); }

enum { ALIGNMENT = 8, GUARD = 64, DIRT = 0xa5, MAX_LIVE = 4096, HEAPS = 4, MAX_HEAP = 1 << 22, PERIOD = 4093 };

typedef struct {
  uint8_t *ptr;
  size_t size, usable, phase;
} Block;

static const size_t heap_sizes[HEAPS] = {1 << 13, 1 << 16, 1 << 18, MAX_HEAP};
static _Alignas(4096) uint8_t arena[GUARD + MAX_HEAP + GUARD];
static uint8_t *const heap = arena + GUARD;
/* A block's canary is this noise from the block's own phase on, so writing and checking run at memcpy's speed. */
static uint8_t noise[PERIOD + MAX_HEAP];
static size_t heap_size, capacities[HEAPS], live_count, serial;
static Block live[MAX_LIVE];
static const uint8_t *input, *input_end;

static void require(bool holds, const char *kind) {
  if (holds) return;
  fprintf(stderr, "ERROR: %s\n", kind);
  abort();
}

static uint64_t take(int bytes) {
  uint64_t value = 0;
  for (int at = 0; at < bytes && input < input_end; at++) value |= (uint64_t)*input++ << 8 * at;
  return value;
}

static size_t take_size(unsigned width) {
  static const int widths[8] = {1, 1, 1, 2, 2, 2, 4, 8};
  return take(widths[width % 8]);
}

static bool all_are(const uint8_t *bytes, size_t length, uint8_t value) {
  return length == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, length - 1) == 0);
}

static void check_canary(const Block *block) {
  require(memcmp(block->ptr, noise + block->phase, block->usable) == 0, "canary");
}

static Block check_placement(uint8_t *ptr, size_t size, size_t align) {
  require((uintptr_t)ptr % align == 0, "misaligned");
  require(ptr >= heap && ptr <= heap + heap_size, "out-of-bounds");
  size_t usable = af_usable_size ? af_usable_size(ptr) : size;
  require(usable >= size, "usable-size");
  require(usable <= (size_t)(heap + heap_size - ptr), "out-of-bounds");
  for (Block *other = live; other < live + live_count; other++) {
    require(ptr != other->ptr && (ptr + usable <= other->ptr || other->ptr + other->usable <= ptr), "overlap");
  }
  return (Block){ptr, size, usable, ++serial * 61 % PERIOD};
}

static void keep(Block block) {
  memcpy(block.ptr, noise + block.phase, block.usable);
  live[live_count++] = block;
}

static void free_block(Block *block) {
  check_canary(block);
  af_free(block->ptr);
  *block = live[--live_count];
}

static void resize_block(Block *block, size_t size) {
  Block old = *block;
  check_canary(&old);
  uint8_t *ptr = af_realloc(old.ptr, size);
  if (!ptr) {
    check_canary(&old);
    return;
  }
  *block = live[--live_count];
  Block resized = check_placement(ptr, size, ALIGNMENT);
  require(memcmp(ptr, noise + old.phase, size < old.size ? size : old.size) == 0, "realloc-content");
  keep(resized);
}

static void allocate_zeroed(size_t count, size_t size) {
  uint8_t *ptr = af_calloc(count, size);
  if (!ptr) return;
  require(!__builtin_mul_overflow(count, size, &size), "out-of-bounds");
  Block block = check_placement(ptr, size, ALIGNMENT);
  require(all_are(ptr, size, 0), "calloc-dirty");
  keep(block);
}

static void make_call(void) {
  unsigned code = take(1), call = code % 8, width = code / 8;
  if (call < 2 || live_count == MAX_LIVE) {
    if (live_count > 0) free_block(&live[take(1) % live_count]);
  } else if (call == 2 && af_realloc && live_count > 0) {
    Block *block = &live[take(1) % live_count];
    size_t size = take_size(width);
    resize_block(block, size ? size : 1);
  } else if (call == 3 && af_calloc) {
    size_t count = take_size(take(1));
    allocate_zeroed(count, take_size(width));
  } else {
    size_t align = call == 4 && af_aligned_alloc ? (size_t)1 << take(1) % 13 : 0, size = take_size(width);
    uint8_t *ptr = align ? af_aligned_alloc(align, size) : af_malloc(size);
    if (ptr) keep(check_placement(ptr, size, align > ALIGNMENT ? align : ALIGNMENT));
  }
}

/* How many blocks of `size` fit, up to `limit`. They are freed again. */
static size_t fill(size_t size, size_t limit) {
  static void *pointers[MAX_LIVE];
  size_t count = 0;
  while (count < limit && (pointers[count] = af_malloc(size))) count++;
  for (size_t at = 0; at < count; at++) af_free(pointers[at]);
  return count;
}

static void open_heap(void) {
  memset(arena, DIRT, GUARD + heap_size + GUARD);
  require(af_init(heap, heap_size) == 0, "vacuous");
  live_count = serial = 0;
}

static size_t fresh_capacity(void) {
  size_t served = 0, refused = heap_size + 1;
  while (refused - served > 1) {
    size_t size = (served + refused) / 2;
    af_init(heap, heap_size);
    *(af_malloc(size) ? &served : &refused) = size;
  }
  return served;
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  (void)argc, (void)argv;
  atexit(print_counts);
  uint64_t state = 1;
  for (size_t at = 0; at + sizeof state <= sizeof noise; at += sizeof state) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    memcpy(noise + at, &state, sizeof state);
  }
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t length) {
  inputs++;
  input = data;
  input_end = data + length;
  /* The largest heap is slow to dirty, so few bytes choose it. */
  unsigned choice = take(1), which = choice < 248 ? choice % (HEAPS - 1) : HEAPS - 1;
  heap_size = heap_sizes[which];
  size_t probe_size = heap_size / (2 + take(1) % 32);
  if (!capacities[which]) capacities[which] = fresh_capacity();
  open_heap();
  while (input < input_end) make_call();
  while (live_count > 0) free_block(&live[live_count - 1]);
  require(all_are(arena, GUARD, DIRT) && all_are(heap + heap_size, GUARD, DIRT), "canary");
  require(fill(capacities[which], 1) == 1, "coalescing");
  size_t first_fill = fill(probe_size, MAX_LIVE);
  require(fill(probe_size, MAX_LIVE) >= first_fill, "leak");
  return 0;
}
