/* What each thread has to itself: variables, keys, destructors, and an identity that is the same in every process. */

#define MAX_KEYS 128
/* Above every id that Linux gives out, so that none of ours names a real thread. */
#define FIRST_THREAD_ID (1 << 23)

typedef void Destructor(void *);

static struct {
  Destructor *destructors[MAX_KEYS];
  size_t count;
} keys;

static struct {
  void *key_values[MAX_KEYS];
  /* Of thread_local objects, in the order of their construction. */
  struct {
    Destructor *destroy;
    void *object;
  } objects[256];
  size_t object_count;
} locals[MAX_THREADS];

static void reset_locals(Thread *thread) {
  memset(locals[thread - threads.all].key_values, 0, sizeof locals->key_values);
  locals[thread - threads.all].object_count = 0;
  if (image.tls) reset_thread_locals((char *)thread->locals.start);
}

/* In glibc's order: objects, then keys, for as many rounds as POSIX promises. */
static void destroy_locals(void) {
  __auto_type own = &locals[this_thread()];
  while (own->object_count) {
    __auto_type last = own->objects[--own->object_count];
    last.destroy(last.object);
  }
  for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; round++) {
    for (size_t key = 1; key <= keys.count; key++) {
      void *value = own->key_values[key];
      own->key_values[key] = NULL;
      if (value && keys.destructors[key]) keys.destructors[key](value);
    }
  }
}

THREAD_HOOK(int, __cxa_thread_atexit)(Destructor *destroy, void *object) {
  __auto_type own = &locals[this_thread()];
  if (own->object_count == COUNT(own->objects)) return -1;
  own->objects[own->object_count].destroy = destroy;
  own->objects[own->object_count++].object = object;
  return 0;
}
THREAD_HOOK_ALIAS(__cxa_thread_atexit_impl, __cxa_thread_atexit);

THREAD_HOOK(int, pthread_key_create)(pthread_key_t *key, Destructor *destructor) {
  SYNCHRONISE(key);
  if (keys.count + 1 == MAX_KEYS) return EAGAIN;
  *key = ++keys.count;
  keys.destructors[*key] = destructor;
  return 0;
}

THREAD_HOOK(int, pthread_key_delete)(pthread_key_t key) {
  if (key == 0 || key > keys.count) return EINVAL;
  keys.destructors[key] = NULL;
  return 0;
}

THREAD_HOOK(void *, pthread_getspecific)(pthread_key_t key) {
  return key <= keys.count ? locals[this_thread()].key_values[key] : NULL;
}

THREAD_HOOK(int, pthread_setspecific)(pthread_key_t key, void *value) {
  if (key == 0 || key > keys.count) return EINVAL;
  locals[this_thread()].key_values[key] = value;
  return 0;
}

THREAD_HOOK_ALIAS(tss_create, pthread_key_create);
THREAD_HOOK_ALIAS(tss_delete, pthread_key_delete);
THREAD_HOOK_ALIAS(tss_get, pthread_getspecific);
THREAD_HOOK_ALIAS(tss_set, pthread_setspecific);

/* Allocators choose an arena by any of these. A thread that starts anew has its old handle, as it often has in glibc. */
THREAD_HOOK(pthread_t, pthread_self)(void) { return threads.all[this_thread()].handle; }
THREAD_HOOK_ALIAS(thrd_current, pthread_self);
THREAD_HOOK(pid_t, gettid)(void) { return FIRST_THREAD_ID + threads.all[this_thread()].life; }

THREAD_HOOK(int, sched_getcpu)(void) { return this_thread() % smaller(2, larger(1, CPU_COUNT(&processors.allowed))); }

THREAD_HOOK(int, sched_getaffinity)(pid_t id, size_t size, cpu_set_t *set) {
  memcpy(memset(set, 0, size), &processors.allowed, smaller(size, sizeof processors.allowed));
  return 0;
}
THREAD_HOOK_ALIAS(pthread_getaffinity_np, sched_getaffinity);
