/* Free lists behind a spin lock that never yields. */
#include <stdatomic.h>

static atomic_int is_held;

static void lock(void) {
#ifdef TESTS_THEN_SETS
  while (atomic_load(&is_held)) continue;
  atomic_store(&is_held, 1);
#else
  while (atomic_exchange(&is_held, 1)) {
    while (atomic_load(&is_held)) continue;
  }
#endif
}

static void unlock(void) { atomic_store(&is_held, 0); }

#define OWN_LOCK
#include "one-lock.c"
