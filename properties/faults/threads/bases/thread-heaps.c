/* A heap for each thread, to which others return its blocks through a lock-free list. A new thread adopts an old heap. */
#include "blocks.h"

#define HEAPS 32

typedef struct {
  atomic_int is_taken;
  Block *lists[CLASSES];
  Block *_Atomic returned;
} Heap;

static Heap heaps[HEAPS];
static pthread_mutex_t carving = PTHREAD_MUTEX_INITIALIZER;
static pthread_key_t exit_key;
static __thread Heap *own;

static void abandon(void *heap) { atomic_store(&((Heap *)heap)->is_taken, 0); }

__attribute__((constructor)) static void create_key(void) { pthread_key_create(&exit_key, abandon); }

static void adopt(void) {
  for (own = heaps; atomic_exchange(&own->is_taken, 1);) own = &heaps[(own - heaps + 1) % HEAPS];
  pthread_setspecific(exit_key, own);
}

static void drain(void) {
#ifdef DRAINS_IN_TWO_STEPS
  Block *list = atomic_load(&own->returned);
  atomic_store(&own->returned, NULL);
#else
  Block *list = atomic_exchange(&own->returned, NULL);
#endif
  for (Block *block; (block = pop(&list));) push(&own->lists[block->size_class], block);
}

void *af_malloc(size_t size) {
  int size_class = class_of(size);
  if (size_class == CLASSES) return NULL;
  if (!own) adopt();
#ifndef NEVER_DRAINS
  if (!own->lists[size_class]) drain();
#endif
  Block *block = pop(&own->lists[size_class]);
  if (block) return bytes_in(block);
  pthread_mutex_lock(&carving);
  block = carve(size_class);
  pthread_mutex_unlock(&carving);
  if (block) block->owner = own - heaps;
  return bytes_in(block);
}

void af_free(void *bytes) {
  Block *block = header_of(bytes);
  Heap *home = &heaps[block->owner];
#ifdef FREE_ASSUMES_A_HEAP
  if (!atomic_load(&own->is_taken)) return;
#endif
  if (home == own) return push(&own->lists[block->size_class], block);
  block->next = atomic_load(&home->returned);
  while (!atomic_compare_exchange_weak(&home->returned, &block->next, block)) continue;
}
