/* Whatever would block a thread hands the turn back instead, and is tried again when the thread is resumed. */

/* A wait with a time limit lasts for this many turns, in which the scheduler lets every other call go on. */
#define TURNS_BEFORE_TIMEOUT 8
#define NANOSECONDS 1000000000

static const char A_MUTEX[] = "a mutex";

static void begin_wait(const char *what, const void *object) {
  Thread *thread = &threads.all[this_thread()];
  thread->wait.what = what;
  thread->wait.object = object;
  thread->wait.is_woken = false;
}

/* Lets the others run. `deadline` is null, or a time on the target's clock. Returns false when that has come. */
static bool keep_waiting(unsigned turns_so_far, const struct timespec *deadline) {
  if (deadline && (turns_so_far == TURNS_BEFORE_TIMEOUT || !has_company())) {
    if (deadline->tv_sec < INT32_MAX) {
      process.nanoseconds = larger(process.nanoseconds, deadline->tv_sec * NANOSECONDS + deadline->tv_nsec);
    }
    if (has_company()) spend_idly(threads.running, LONGEST_TURN);
    return false;
  }
  /* Only the watchdog can end this wait. */
  while (!can_stop(threads.running)) pause();
  stop_call(turns_so_far == 0 || deadline ? WAITING : STUCK);
  return true;
}

/* Gives 0, or ETIMEDOUT. */
#define WAIT_UNTIL(condition, what, object, deadline)                                                  \
  ({                                                                                                   \
    int outcome = 0;                                                                                   \
    begin_wait(what, object);                                                                          \
    for (unsigned turns = 0; !outcome && !(condition);) outcome = keep_waiting(turns++, deadline) ? 0 : ETIMEDOUT; \
    begin_wait(NULL, NULL);                                                                            \
    outcome;                                                                                           \
  })

static int sleep_until_woken(const char *what, const void *object, const struct timespec *deadline) {
  return WAIT_UNTIL(threads.all[this_thread()].wait.is_woken, what, object, deadline);
}

static int wake(const void *object, int most) {
  int woken = 0;
  EACH_THREAD(thread) {
    if (woken == most || !thread->call || thread->wait.object != object || thread->wait.is_woken) continue;
    thread->wait.is_woken = true;
    woken++;
  }
  return woken;
}

/* The locks themselves are libc's, so each kind behaves as it should. They are only ever tried. */

static int lock_mutex(pthread_mutex_t *mutex, const struct timespec *deadline) {
  bool checks_errors = (mutex->__data.__kind & 3) == PTHREAD_MUTEX_ERRORCHECK;
  if (checks_errors && mutex->__data.__owner == threads.all[this_thread()].system_id) return EDEADLK;
  int error;
  return WAIT_UNTIL((error = pthread_mutex_trylock(mutex)) != EBUSY, A_MUTEX, mutex, deadline) ?: error;
}

static int lock_either_way(int (*try)(pthread_rwlock_t *), pthread_rwlock_t *lock, const struct timespec *deadline) {
  int error;
  return WAIT_UNTIL((error = try(lock)) != EBUSY, "a read-write lock", lock, deadline) ?: error;
}

static int take_semaphore(sem_t *semaphore, const struct timespec *deadline) {
  int error = WAIT_UNTIL(sem_trywait(semaphore) == 0, "a semaphore", semaphore, deadline);
  return error ? errno = error, -1 : 0;
}

static int await_signal(void *condition, pthread_mutex_t *mutex, const struct timespec *deadline) {
  int error = pthread_mutex_unlock(mutex);
  if (error) return error;
  error = sleep_until_woken("a condition variable", condition, deadline);
  return lock_mutex(mutex, NULL) ?: error;
}

#define LOCK_HOOK(name, action, ...) \
  THREAD_HOOK(int, name)(void *lock, ##__VA_ARGS__) { return SYNCHRONISE(lock), action; }
#define DEADLINE const struct timespec *deadline

LOCK_HOOK(pthread_mutex_lock, lock_mutex(lock, NULL))
LOCK_HOOK(pthread_mutex_timedlock, lock_mutex(lock, deadline), DEADLINE)
LOCK_HOOK(pthread_mutex_clocklock, lock_mutex(lock, deadline), clockid_t clock, DEADLINE)
LOCK_HOOK(pthread_mutex_trylock, pthread_mutex_trylock(lock))
LOCK_HOOK(pthread_mutex_unlock, pthread_mutex_unlock(lock))
LOCK_HOOK(pthread_spin_lock, WAIT_UNTIL(pthread_spin_trylock(lock) == 0, "a spin lock", lock, NULL))
LOCK_HOOK(pthread_spin_trylock, pthread_spin_trylock(lock))
LOCK_HOOK(pthread_spin_unlock, pthread_spin_unlock(lock))
LOCK_HOOK(pthread_rwlock_rdlock, lock_either_way(pthread_rwlock_tryrdlock, lock, NULL))
LOCK_HOOK(pthread_rwlock_wrlock, lock_either_way(pthread_rwlock_trywrlock, lock, NULL))
LOCK_HOOK(pthread_rwlock_timedrdlock, lock_either_way(pthread_rwlock_tryrdlock, lock, deadline), DEADLINE)
LOCK_HOOK(pthread_rwlock_timedwrlock, lock_either_way(pthread_rwlock_trywrlock, lock, deadline), DEADLINE)
LOCK_HOOK(pthread_rwlock_tryrdlock, pthread_rwlock_tryrdlock(lock))
LOCK_HOOK(pthread_rwlock_trywrlock, pthread_rwlock_trywrlock(lock))
LOCK_HOOK(pthread_rwlock_unlock, pthread_rwlock_unlock(lock))
LOCK_HOOK(sem_wait, take_semaphore(lock, NULL))
LOCK_HOOK(sem_timedwait, take_semaphore(lock, deadline), DEADLINE)
LOCK_HOOK(sem_trywait, sem_trywait(lock))
LOCK_HOOK(sem_post, sem_post(lock))
LOCK_HOOK(pthread_cond_wait, await_signal(lock, mutex, NULL), void *mutex)
LOCK_HOOK(pthread_cond_timedwait, await_signal(lock, mutex, deadline), void *mutex, DEADLINE)
LOCK_HOOK(pthread_cond_clockwait, await_signal(lock, mutex, deadline), void *mutex, clockid_t clock, DEADLINE)
LOCK_HOOK(pthread_cond_signal, (wake(lock, 1), 0))
LOCK_HOOK(pthread_cond_broadcast, (wake(lock, INT_MAX), 0))

/* std::condition_variable, which libstdc++ keeps out of line. A std::unique_lock begins with its mutex's address. */
LOCK_HOOK(_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE, await_signal(lock, *held, NULL), void **held)
THREAD_HOOK_ALIAS(_ZNSt18condition_variable10notify_oneEv, pthread_cond_signal);
THREAD_HOOK_ALIAS(_ZNSt18condition_variable10notify_allEv, pthread_cond_broadcast);

/* C11's types are those of pthreads, and its success is 0 too. */
#define OR_TIMED_OUT(error) ((error) ? thrd_timedout : thrd_success)
THREAD_HOOK_ALIAS(mtx_lock, pthread_mutex_lock);
THREAD_HOOK_ALIAS(mtx_unlock, pthread_mutex_unlock);
THREAD_HOOK_ALIAS(cnd_wait, pthread_cond_wait);
THREAD_HOOK_ALIAS(cnd_signal, pthread_cond_signal);
THREAD_HOOK_ALIAS(cnd_broadcast, pthread_cond_broadcast);
LOCK_HOOK(mtx_trylock, pthread_mutex_trylock(lock) ? thrd_busy : thrd_success)
LOCK_HOOK(mtx_timedlock, OR_TIMED_OUT(lock_mutex(lock, deadline)), DEADLINE)
LOCK_HOOK(cnd_timedwait, OR_TIMED_OUT(await_signal(lock, mutex, deadline)), void *mutex, DEADLINE)

/* While it is being done, a once holds the number of the call that does it. An exception may end that call early. */
#define ONCE_DONE UINT32_MAX

static bool is_being_done(uint32_t once) {
  EACH_THREAD(thread) if (once && thread->call == once) return true;
  return false;
}

static bool claim_once(uint32_t *once) {
  WAIT_UNTIL(!is_being_done(*once), "a one-time initialisation", once, NULL);
  if (*once == ONCE_DONE) return false;
  *once = threads.all[this_thread()].call;
  return true;
}

THREAD_HOOK(int, pthread_once)(uint32_t *once, void (*initialise)(void)) {
  SYNCHRONISE(once);
  if (!claim_once(once)) return 0;
  initialise();
  *once = ONCE_DONE;
  return 0;
}
THREAD_HOOK_ALIAS(call_once, pthread_once);

/* The guard of a C++ static. Compiled code reads its first byte, and the rest is ours. */
THREAD_HOOK(int, __cxa_guard_acquire)(uint32_t guard[2]) { return SYNCHRONISE(guard), claim_once(&guard[1]); }
THREAD_HOOK(void, __cxa_guard_release)(uint32_t guard[2]) { SYNCHRONISE(guard), guard[0] = 1, guard[1] = ONCE_DONE; }
THREAD_HOOK(void, __cxa_guard_abort)(uint32_t guard[2]) { guard[1] = 0; }

THREAD_HOOK(int, sched_yield)(void) { return SYNCHRONISE(NULL), yield_turn(), 0; }
THREAD_HOOK_ALIAS(pthread_yield, sched_yield);
THREAD_HOOK_ALIAS(thrd_yield, sched_yield);
THREAD_HOOK_ALIAS(sleep, sched_yield);
THREAD_HOOK_ALIAS(usleep, sched_yield);
THREAD_HOOK_ALIAS(nanosleep, sched_yield);
THREAD_HOOK_ALIAS(clock_nanosleep, sched_yield);
THREAD_HOOK_ALIAS(thrd_sleep, sched_yield);

/* A wake with a bit set wakes every waiter, as a futex may wake any of them without cause. */
static long use_futex(uint32_t *word, int operation, uint32_t value, const struct timespec *deadline) {
  switch (operation & FUTEX_CMD_MASK) {
  case FUTEX_WAKE: return wake(word, smaller(larger(value, 1), INT_MAX));
  case FUTEX_WAKE_BITSET: return wake(word, INT_MAX);
  case FUTEX_WAIT:
  case FUTEX_WAIT_BITSET: {
    int error = *word == value ? sleep_until_woken("a futex", word, deadline) : EAGAIN;
    return error ? errno = error, -1 : 0;
  }
  default: return errno = ENOSYS, -1;
  }
}

THREAD_HOOK(long, syscall)(long number, long a, long b, long c, long d, long e, long f) {
  switch (number) {
  case SYS_futex: return SYNCHRONISE((void *)a), use_futex((uint32_t *)a, b, c, (void *)d);
  case SYS_sched_yield: return SYNCHRONISE(NULL), yield_turn(), 0;
  case SYS_gettid: return af_thread_hook_gettid();
  default: return af_hook_syscall(number, a, b, c, d, e, f);
  }
}

/* Null if the thread's call is in a loop, and not in a wait. */
API const char *af_host_awaited(int thread) { return threads.all[thread].wait.what; }

/* The thread that holds the mutex which this one waits for, or -1. */
API int af_host_holder(int waiter) {
  if (threads.all[waiter].wait.what != A_MUTEX) return -1;
  const pthread_mutex_t *mutex = threads.all[waiter].wait.object;
  EACH_THREAD(thread) if (thread->system_id == mutex->__data.__owner) return thread - threads.all;
  return -1;
}
