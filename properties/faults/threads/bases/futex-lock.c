/* Free lists behind a lock of three states: free, held, and held with sleepers. */
#include <linux/futex.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FREE, HELD, CONTENDED };
static atomic_int state;

static void lock(void) {
  int expected = FREE;
  if (atomic_compare_exchange_strong(&state, &expected, HELD)) return;
  while (atomic_exchange(&state, CONTENDED) != FREE) syscall(SYS_futex, &state, FUTEX_WAIT_PRIVATE, CONTENDED, NULL);
}

static void unlock(void) {
#ifdef LOOKS_FOR_SLEEPERS_FIRST
  int was = atomic_load(&state);
  atomic_store(&state, FREE);
#else
  int was = atomic_exchange(&state, FREE);
#endif
  if (was == CONTENDED) syscall(SYS_futex, &state, FUTEX_WAKE_PRIVATE, 1);
}

#define OWN_LOCK
#include "one-lock.c"
