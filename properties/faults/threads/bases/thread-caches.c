/* Each thread keeps a few blocks of each class, in front of lists that all share. */
#include "blocks.h"

/* A race in the flush takes two calls for each block to set up, and the gallery allows 20 in all. */
#define CACHED 6

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Block *shared[CLASSES];
static pthread_key_t exit_key;

static __thread struct {
  Block *list;
  int count;
} caches[CLASSES];

static void flush(int size_class) {
  for (Block *block; (block = pop(&caches[size_class].list));) push(&shared[size_class], block);
  caches[size_class].count = 0;
}

static void flush_all(void *unused) {
#ifndef KEEPS_CACHE_AT_EXIT
  pthread_mutex_lock(&mutex);
  for (int size_class = 0; size_class < CLASSES; size_class++) flush(size_class);
  pthread_mutex_unlock(&mutex);
#endif
}

__attribute__((constructor)) static void create_key(void) { pthread_key_create(&exit_key, flush_all); }

void *af_malloc(size_t size) {
  int size_class = class_of(size);
  if (size_class == CLASSES) return NULL;
  pthread_setspecific(exit_key, caches);
  Block *block = pop(&caches[size_class].list);
  if (block) return caches[size_class].count--, bytes_in(block);
  pthread_mutex_lock(&mutex);
  block = pop(&shared[size_class]) ?: carve(size_class);
  pthread_mutex_unlock(&mutex);
  return bytes_in(block);
}

void af_free(void *bytes) {
  int size_class = header_of(bytes)->size_class;
#ifndef ONLY_MALLOC_REGISTERS
  pthread_setspecific(exit_key, caches);
#endif
  push(&caches[size_class].list, header_of(bytes));
  if (++caches[size_class].count <= CACHED) return;
#ifdef FLUSHES_WITHOUT_LOCK
  flush(size_class);
#else
  pthread_mutex_lock(&mutex);
  flush(size_class);
  pthread_mutex_unlock(&mutex);
#endif
}
