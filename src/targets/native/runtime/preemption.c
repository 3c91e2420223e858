/*
 * The points at which a call can be paused, and the loops that must give way to other threads. A threaded target is
 * compiled for ThreadSanitizer, whose callbacks come here instead. As one thread runs at a time, atomics are plain.
 */

/* A call gives way after so many steps with nothing new, then after twice as many, and so on. */
#define FIRST_PATIENCE 512
/* It does so after this many in any case, so that no flaw in telling what is new can keep a lock's holder waiting. */
#define LONGEST_TURN (1 << 16)
/* Far more than any backoff. A call that has done nothing new for so long is taken to be waiting for another. */
#define STEPS_WHEN_STUCK (1 << 22)
#define STEPS_PER_YIELD 1024
#define RECENT_BITS 12
#define SITE_BITS 16

/* What each thread's call has touched lately, and from where. */
static struct {
  uintptr_t address;
  uint32_t site, call;
} recent_steps[MAX_THREADS][1 << RECENT_BITS];

static bool has_company(void) { return threads.calls_under_way > 1 && threads.running; }

static void spend_idly(Thread *thread, uint32_t steps) {
  thread->idle += steps;
  thread->steps += steps;
  if (thread->idle < thread->patience && thread->steps < LONGEST_TURN) return;
  thread->patience = 2 * smaller(larger(thread->idle, FIRST_PATIENCE), UINT32_MAX / 2);
  thread->wait.what = NULL;
  stop_call(thread->idle < STEPS_WHEN_STUCK ? WAITING : STUCK);
}

static void note_step(Thread *thread, uint32_t site, uintptr_t address) {
  /* The slot may depend only on what is the same in every process. */
  uint16_t place = within(thread->locals, address) ? address - thread->locals.start : address;
  __auto_type recent = &recent_steps[thread - threads.all][hash_to(RECENT_BITS, (uint64_t)site << 16 | place)];
  if (recent->address != address || recent->site != site || recent->call != thread->call) {
    *recent = (__typeof__(*recent)){address, site, thread->call};
    thread->idle = 0;
    thread->patience = FIRST_PATIENCE;
  }
  spend_idly(thread, 1);
}

static void yield_turn(void) {
  if (has_company()) spend_idly(threads.running, STEPS_PER_YIELD);
}

/* The pauses that the search has drawn in all its cases, by the hash of their site. 0 for a site that none has met. */
static struct {
  uint32_t pauses_plus_one[1 << SITE_BITS];
  uint64_t sites, pauses;
} drawn;

static bool wins_lottery(const Aim *aim, uint32_t site, uint32_t visit) {
  uint32_t *own = &drawn.pauses_plus_one[hash_to(SITE_BITS, site)];
  if (*own == 0) ++*own, drawn.sites++;
  if (aim->wants_neglected && (*own - 1) * drawn.sites > drawn.pauses) return false;
  uint64_t ticket = aim->wants_neglected ? (uint64_t)visit << 32 | site : site;
  if ((uint64_t)hash_to(32, hash_to(32, ticket) ^ aim->seed) * aim->odds >> 32) return false;
  ++*own, drawn.pauses++;
  return true;
}

static bool is_aimed_at(const Aim *aim, uint32_t point, uint32_t site, uint32_t visit, PointKind kind) {
  if (aim->site) return site == aim->site && visit >= aim->visit;
  if (!aim->odds) return point == aim->point;
  return kind >= aim->kind && wins_lottery(aim, site, visit);
}

static __attribute__((noinline)) void pass_point(Thread *thread, uint32_t site, uintptr_t address, PointKind kind) {
  if (thread->aim.is_set && !within(thread->stack, address) && !within(thread->locals, address)) {
    uint32_t point = ++thread->points, visit = ++thread->visits[hash_to(10, site)];
    if (is_aimed_at(&thread->aim, point, site, visit, kind)) {
      thread->aim = (Aim){.point = point, .site = site, .visit = visit};
      stop_call(PAUSED);
    }
  }
  if (has_company()) note_step(thread, site, address);
}

static inline void reach_point(uint32_t site, const volatile void *address, PointKind kind) {
  Thread *thread = threads.running;
  if (thread && (thread->aim.is_set || threads.calls_under_way > 1)) {
    pass_point(thread, site, (uintptr_t)address, kind);
  }
}

/* In a hook, before it acts. */
#define ACCESS(address) reach_point(CALLER, address, ANY_POINT)
#define SYNCHRONISE(address) reach_point(CALLER, address, SYNCHRONISING)

static void reach_exchange(uint32_t site, const void *word, unsigned __int128 expected) {
  Thread *thread = &threads.all[this_thread()];
  thread->exchange = (__typeof__(thread->exchange)){word, expected};
  reach_point(site, word, EXCHANGE);
  thread->exchange = (__typeof__(thread->exchange)){0};
}

static void note_atomic_store(const void *word, unsigned __int128 value) {
  if (threads.calls_under_way < 2) return;
  EACH_THREAD(thread) {
    if (thread->exchange.word != word) continue;
    /* Two stores that cancel, such as a pop and a push of the same block, seldom change anything else. */
    thread->exchange.is_back = ++thread->exchange.stores > 2 && value == thread->exchange.expected;
  }
}

/* A loop round inline assembly reports no access, but it does report its edges. */
THREAD_HOOK(void, __sanitizer_cov_trace_pc)(void) {
  note_edge(CALLER);
  if (has_company()) note_step(threads.running, CALLER, 0);
}

THREAD_HOOK(void, __tsan_read_range)(void *address) { ACCESS(address); }
THREAD_HOOK_ALIAS(__tsan_write_range, __tsan_read_range);
THREAD_HOOK_ALIAS(__tsan_vptr_read, __tsan_read_range);
THREAD_HOOK_ALIAS(__tsan_vptr_update, __tsan_read_range);

/* The last two are how Rust reports an access. */
#define ACCESSES_OF(bytes)                                               \
  THREAD_HOOK_ALIAS(__tsan_read##bytes, __tsan_read_range);              \
  THREAD_HOOK_ALIAS(__tsan_write##bytes, __tsan_read_range);             \
  THREAD_HOOK_ALIAS(__tsan_unaligned_read##bytes, __tsan_read_range);    \
  THREAD_HOOK_ALIAS(__tsan_unaligned_write##bytes, __tsan_read_range);   \
  THREAD_HOOK_ALIAS(__sanitizer_cov_load##bytes, __tsan_read_range);     \
  THREAD_HOOK_ALIAS(__sanitizer_cov_store##bytes, __tsan_read_range)
ACCESSES_OF(1);
ACCESSES_OF(2);
ACCESSES_OF(4);
ACCESSES_OF(8);
ACCESSES_OF(16);

#define ATOMIC_UPDATE(bits, type, name, result)                             \
  THREAD_HOOK(type, __tsan_atomic##bits##_##name)(type *word, type value) { \
    SYNCHRONISE(word);                                                      \
    type old = *word;                                                       \
    note_atomic_store(word, *word = result);                                \
    return old;                                                             \
  }

#define ATOMICS_OF(bits, type)                                                                                  \
  ATOMIC_UPDATE(bits, type, exchange, value)                                                                    \
  ATOMIC_UPDATE(bits, type, fetch_add, old + value)                                                             \
  ATOMIC_UPDATE(bits, type, fetch_sub, old - value)                                                             \
  ATOMIC_UPDATE(bits, type, fetch_and, old & value)                                                             \
  ATOMIC_UPDATE(bits, type, fetch_or, old | value)                                                              \
  ATOMIC_UPDATE(bits, type, fetch_xor, old ^ value)                                                             \
  ATOMIC_UPDATE(bits, type, fetch_nand, ~(old & value))                                                         \
  THREAD_HOOK(type, __tsan_atomic##bits##_load)(type *word) { return SYNCHRONISE(word), *word; }                \
  THREAD_HOOK(type, __tsan_atomic##bits##_compare_exchange_val)(type *word, type expected, type value) {        \
    reach_exchange(CALLER, word, expected);                                                                     \
    type old = *word;                                                                                           \
    if (old == expected) note_atomic_store(word, *word = value);                                                \
    return old;                                                                                                 \
  }                                                                                                             \
  THREAD_HOOK(int, __tsan_atomic##bits##_compare_exchange_strong)(type *word, type *expected, type value) {     \
    const type wanted = *expected;                                                                              \
    reach_exchange(CALLER, word, wanted);                                                                       \
    if (*word != wanted) return *expected = *word, false;                                                       \
    return note_atomic_store(word, *word = value), true;                                                        \
  }                                                                                                             \
  THREAD_HOOK_ALIAS(__tsan_atomic##bits##_store, __tsan_atomic##bits##_exchange);                               \
  THREAD_HOOK_ALIAS(__tsan_atomic##bits##_compare_exchange_weak, __tsan_atomic##bits##_compare_exchange_strong)

/* The pair that is expected need not be aligned as the atomic is. */
typedef unsigned __int128 Pair __attribute__((aligned(8)));
ATOMICS_OF(8, uint8_t);
ATOMICS_OF(16, uint16_t);
ATOMICS_OF(32, uint32_t);
ATOMICS_OF(64, uint64_t);
ATOMICS_OF(128, Pair);

THREAD_HOOK(void, __tsan_init)(void) {}
#define IGNORED(name) THREAD_HOOK_ALIAS(name, __tsan_init)
IGNORED(__tsan_func_entry);
IGNORED(__tsan_func_exit);
IGNORED(__tsan_atomic_thread_fence);
IGNORED(__tsan_atomic_signal_fence);
/* What code says to ThreadSanitizer when it finds itself compiled for it. */
IGNORED(__tsan_acquire);
IGNORED(__tsan_release);
IGNORED(__tsan_ignore_thread_begin);
IGNORED(__tsan_ignore_thread_end);
IGNORED(__tsan_mutex_create);
IGNORED(__tsan_mutex_destroy);
IGNORED(__tsan_mutex_pre_lock);
IGNORED(__tsan_mutex_post_lock);
IGNORED(__tsan_mutex_pre_unlock);
IGNORED(__tsan_mutex_post_unlock);

/* A call to libc that touches shared memory is one point. */
THREAD_HOOK(void *, memmove)(void *to, const void *from, size_t length) { return ACCESS(to), memmove(to, from, length); }
THREAD_HOOK(void *, memcpy)(void *to, const void *from, size_t length) { return ACCESS(to), memcpy(to, from, length); }
THREAD_HOOK(void *, memset)(void *to, int byte, size_t length) { return ACCESS(to), memset(to, byte, length); }
THREAD_HOOK_ALIAS(__tsan_memmove, memmove);
THREAD_HOOK_ALIAS(__tsan_memcpy, memcpy);
THREAD_HOOK_ALIAS(__tsan_memset, memset);

THREAD_HOOK(void *, sbrk)(intptr_t increment) { return SYNCHRONISE(NULL), af_hook_sbrk(increment); }
THREAD_HOOK(int, munmap)(void *start, size_t length) { return SYNCHRONISE(start), af_hook_munmap(start, length); }

THREAD_HOOK(int, madvise)(void *start, size_t length, int advice) {
  return SYNCHRONISE(start), af_hook_madvise(start, length, advice);
}
