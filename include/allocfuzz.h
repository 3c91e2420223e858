/*
 * What an allocator in C, C++, Rust or WebAssembly exports to be tested by allocfuzz.
 *
 * Only af_malloc is required. Each further function switches on its own operations and checks.
 * Calls come from one thread unless you pass --threads. Every case starts from the globals as they were loaded.
 * `allocfuzz run` puts this header on the include path.
 */
#ifndef ALLOCFUZZ_H
#define ALLOCFUZZ_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/*
 * Takes over a heap, which is dirty and has guard bytes on both sides. Returns 0 when ready, anything else for
 * "I can't use this heap". Leave it out if the allocator obtains its own memory.
 */
int af_init(void *base, size_t size);

/* Returns NULL to refuse. For a size of 0, both NULL and a unique pointer are fine. */
void *af_malloc(size_t size);

/* An arena may leave both out. `ptr` is never NULL. `size` and `align` are those that the block was last requested with. */
void af_free(void *ptr);
void af_free_sized(void *ptr, size_t size, size_t align);

/* A refusal leaves the block as it was. The new size is never 0 unless the target declares `reallocZero`. */
void *af_realloc(void *ptr, size_t size);
void *af_realloc_sized(void *ptr, size_t new_size, size_t old_size, size_t align);

/* The product may overflow size_t. */
void *af_calloc(size_t count, size_t size);

/* `align` is a power of two up to 4096, or to --max-align. `size` need not be a multiple of it. */
void *af_aligned_alloc(size_t align, size_t size);

/* At least the requested size. Every one of these bytes gets written. */
size_t af_usable_size(void *ptr);

/* Frees everything. */
void af_reset(void);

/* The allocator's own consistency check. Returns 0 if all is well. */
int af_check(void);

/* af_release frees everything allocated since the mark, and ends that mark and all later ones. */
size_t af_mark(void);
void af_release(size_t mark);

/* The heap given to af_init now ends this much later. */
void af_grow(size_t bytes);

/* Takes a further, separate region, above or below. No block may span two. Returns 0 if it was taken. */
int af_add_heap_region(void *base, size_t size);

/* Gives up this much of the end of af_init's heap, and returns 0; or declines, as it must if a live block is there. */
int af_shrink_heap(size_t bytes);

/* With --threads: each thread but the main one calls these first and last. Most allocators need neither. */
void af_thread_start(void);
void af_thread_end(void);

/* May move live blocks. */
void af_compact_heap(void);

/* allocfuzz defines this one. Call it during any call, once a live block's bytes are in their new place. */
#ifdef __wasm__
__attribute__((import_module("env"), import_name("af_moved")))
#endif
void af_moved(void *from, void *to);

/* Set the figures that you keep and leave the others alone. */
struct af_figures {
  size_t live_blocks;  /* exactly the number of live blocks */
  size_t used_bytes;   /* at least the sum of their requested sizes */
  size_t free_bytes;   /* back at its first value once everything is freed */
  size_t largest_free; /* the largest request that would be served now */
};
void af_stats(struct af_figures *figures);

/* Visits each block of the heap, in any order. A used one covers a live block, with or without its header. */
typedef void af_visitor(void *start, size_t size, int is_free);
void af_walk(af_visitor *visit);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif
