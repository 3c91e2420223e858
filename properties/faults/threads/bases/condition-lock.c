/* Free lists behind a flag, for which threads wait on a condition variable. */
#include <pthread.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t became_free = PTHREAD_COND_INITIALIZER;
static int is_held;

static void lock(void) {
  pthread_mutex_lock(&mutex);
#ifdef WAITS_ONCE
  if (is_held) pthread_cond_wait(&became_free, &mutex);
#else
  while (is_held) pthread_cond_wait(&became_free, &mutex);
#endif
  is_held = 1;
  pthread_mutex_unlock(&mutex);
}

static void unlock(void) {
  pthread_mutex_lock(&mutex);
  is_held = 0;
  pthread_cond_signal(&became_free);
  pthread_mutex_unlock(&mutex);
}

#define OWN_LOCK
#include "one-lock.c"
