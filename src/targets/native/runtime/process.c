/* The rest of the process as a target sees it: nothing here outlives a case or differs from run to run. */

static struct {
  void *key_values[128];
  size_t key_count;
  int open_files[64];
  size_t open_count;
  uint64_t random_state, nanoseconds;
} process;

static void reset_process(void) {
  while (process.open_count) close(process.open_files[--process.open_count]);
  process.key_count = 0;
  process.random_state = 1;
  process.nanoseconds = 1000000000000;
}

/* The process never ends, forks or loses its thread as far as the target is concerned. */
HOOK(int, atexit)(void) { return 0; }
HOOK_ALIAS(__cxa_atexit, atexit);
HOOK_ALIAS(__cxa_thread_atexit, atexit);
HOOK_ALIAS(__cxa_thread_atexit_impl, atexit);
HOOK_ALIAS(pthread_atfork, atexit);
HOOK_ALIAS(__register_atfork, atexit);

/* A background thread would run on while its globals are put back. */
HOOK(int, pthread_create)(void) { return EAGAIN; }

HOOK(int, pthread_key_create)(pthread_key_t *key) {
  if (process.key_count + 1 == COUNT(process.key_values)) return EAGAIN;
  *key = ++process.key_count;
  process.key_values[*key] = NULL;
  return 0;
}

HOOK(int, pthread_key_delete)(void) { return 0; }

HOOK(void *, pthread_getspecific)(pthread_key_t key) {
  return key <= process.key_count ? process.key_values[key] : NULL;
}

HOOK(int, pthread_setspecific)(pthread_key_t key, void *value) {
  if (key == 0 || key > process.key_count) return EINVAL;
  process.key_values[key] = value;
  return 0;
}

/* Some allocators open /dev/zero to map it and never close it. */
HOOK(int, open)(const char *path, int flags, mode_t mode) {
  int fd = open(path, flags, mode);
  if (fd >= 0 && process.open_count < COUNT(process.open_files)) process.open_files[process.open_count++] = fd;
  return fd;
}
HOOK_ALIAS(open64, open);

HOOK(int, close)(int fd) {
  for (size_t i = 0; i < process.open_count; i++) {
    if (process.open_files[i] == fd) process.open_files[i--] = process.open_files[--process.open_count];
  }
  return close(fd);
}

HOOK(FILE *, fdopen)(int fd, const char *mode) {
  FILE *file = fdopen(dup(fd), mode);
  if (file && fd > STDERR_FILENO) af_hook_close(fd);
  return file;
}

/* Rust's backtraces take far longer than a case, and the report has the line already. */
HOOK(char *, getenv)(const char *name) { return strcmp(name, "RUST_BACKTRACE") ? getenv(name) : NULL; }

HOOK(long, random)(void) {
  process.random_state = process.random_state * 6364136223846793005u + 1442695040888963407u;
  return process.random_state >> 33;
}
HOOK_ALIAS(rand, random);

HOOK(void, srandom)(unsigned seed) { process.random_state = seed; }
HOOK_ALIAS(srand, srandom);

HOOK(ssize_t, getrandom)(unsigned char *bytes, size_t length) {
  for (size_t i = 0; i < length; i++) bytes[i] = af_hook_random();
  return length;
}

HOOK(int, getentropy)(unsigned char *bytes, size_t length) { return af_hook_getrandom(bytes, length), 0; }

/* Each look at a clock moves it on, so that timed purges happen and waits end. */
HOOK(int, clock_gettime)(clockid_t clock, struct timespec *now) {
  process.nanoseconds += 100000;
  *now = (struct timespec){process.nanoseconds / 1000000000, process.nanoseconds % 1000000000};
  return 0;
}

HOOK(int, gettimeofday)(struct timeval *now) {
  struct timespec precise;
  af_hook_clock_gettime(CLOCK_REALTIME, &precise);
  if (now) *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
  return 0;
}

HOOK(time_t, time)(time_t *result) {
  struct timeval now;
  af_hook_gettimeofday(&now);
  if (result) *result = now.tv_sec;
  return now.tv_sec;
}

/* Allocators that want to stay clear of libc ask for system calls by number. */
HOOK(long, syscall)(long number, long a, long b, long c, long d, long e, long f) {
  switch (number) {
  case SYS_mmap: return (long)af_hook_mmap((void *)a, b, c, d, e, f);
  case SYS_munmap: return af_hook_munmap((void *)a, b);
  case SYS_mremap: return (long)af_hook_mremap((void *)a, b, c, d, (void *)e);
  case SYS_mprotect: return af_hook_mprotect((void *)a, b, c);
  case SYS_madvise: return af_hook_madvise((void *)a, b, c);
  case SYS_brk: return af_hook_brk((void *)a), program_break.end;
  case SYS_write: return af_hook_write(a, (void *)b, c);
  case SYS_close: return af_hook_close(a);
  case SYS_getrandom: return af_hook_getrandom((void *)a, b);
  default: return syscall(number, a, b, c, d, e, f);
  }
}
