/* A lock for each size class, and one for the heap's totals. The lists are set up by the first call. */
#include "blocks.h"

static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
  pthread_mutex_t lock;
  Block *list;
} classes[CLASSES];
static size_t live_blocks;

static void set_up(void) {
  for (int i = 0; i < CLASSES; i++) pthread_mutex_init(&classes[i].lock, NULL);
  unused = heap_start;
}

static void set_up_once(void) {
#ifdef SETS_UP_BY_FLAG
  static int is_set_up;
  if (is_set_up) return;
  set_up();
  is_set_up = 1;
#else
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, set_up);
#endif
}

void *af_malloc(size_t size) {
  int size_class = class_of(size);
  if (size_class == CLASSES) return NULL;
  set_up_once();
  pthread_mutex_lock(&classes[size_class].lock);
  Block *block = pop(&classes[size_class].list);
  pthread_mutex_lock(&heap_lock);
  if (!block) block = carve(size_class);
  if (block) live_blocks++;
  pthread_mutex_unlock(&heap_lock);
  pthread_mutex_unlock(&classes[size_class].lock);
  return bytes_in(block);
}

void af_free(void *bytes) {
  Block *block = header_of(bytes);
  pthread_mutex_t *locks[] = {&classes[block->size_class].lock, &heap_lock};
#ifdef FREE_LOCKS_HEAP_FIRST
  pthread_mutex_lock(locks[1]);
  pthread_mutex_lock(locks[0]);
#else
  pthread_mutex_lock(locks[0]);
  pthread_mutex_lock(locks[1]);
#endif
  push(&classes[block->size_class].list, block);
#ifndef COUNTS_AFTER_UNLOCKING
  live_blocks--;
#endif
  pthread_mutex_unlock(locks[1]);
  pthread_mutex_unlock(locks[0]);
#ifdef COUNTS_AFTER_UNLOCKING
  live_blocks--;
#endif
}

/* The first of struct af_figures. */
void af_stats(size_t *figures) { figures[0] = live_blocks; }
