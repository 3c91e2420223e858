/* Free lists behind one lock, which is a mutex unless the file that includes this one brings its own. */
#include "blocks.h"

#ifndef OWN_LOCK
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
#endif

static Block *lists[CLASSES];

void *af_malloc(size_t size) {
  int size_class = class_of(size);
  if (size_class == CLASSES) return NULL;
  lock();
  Block *block = pop(&lists[size_class]);
#ifdef UNLOCKS_BEFORE_CARVING
  unlock();
  if (!block) block = carve(size_class);
#else
  if (!block) block = carve(size_class);
#ifdef KEEPS_LOCK_WHEN_FULL
  if (!block) return NULL;
#endif
  unlock();
#endif
  return bytes_in(block);
}

void af_free(void *bytes) {
  Block *block = header_of(bytes);
#ifdef FREES_WITHOUT_LOCK
  push(&lists[block->size_class], block);
#else
  lock();
  push(&lists[block->size_class], block);
  unlock();
#endif
}

size_t af_usable_size(void *bytes) { return bytes_of(header_of(bytes)->size_class); }

void *af_realloc(void *bytes, size_t size) {
  size_t old_size = af_usable_size(bytes);
  void *moved = af_malloc(size);
  if (!moved) return NULL;
#ifdef FREES_BEFORE_COPYING
  af_free(bytes);
  memcpy(moved, bytes, old_size < size ? old_size : size);
#else
  memcpy(moved, bytes, old_size < size ? old_size : size);
  af_free(bytes);
#endif
  return moved;
}
