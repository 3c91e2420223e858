/*
 * The usual way to test an allocator's threading: four threads swap blocks through shared slots as fast as they can,
 * and are replaced now and then. Usage: stress SEED SECONDS. It exits with 0 if it saw nothing wrong in that time.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#define THREADS 4
#define SLOTS 64
#define CALLS_IN_A_LIFE 2000
#define LARGEST 256
/* Hundreds of times what is ever live, so that running out, or growing by this much, is a leak. */
#define HEAP_SIZE (16 << 20)
#define DEADLOCK_SECONDS 2

void *af_malloc(size_t size);
void af_free(void *block);
__attribute__((weak)) int af_init(void *base, size_t size);
__attribute__((weak)) void *af_realloc(void *block, size_t size);
__attribute__((weak)) void af_stats(size_t *figures);

typedef struct {
  unsigned size, mark;
  unsigned char bytes[];
} Block;

static Block *_Atomic slots[SLOTS];
static pthread_barrier_t start;

static void require(int condition, const char *kind) {
  if (condition) return;
  fprintf(stderr, "%s\n", kind);
  _exit(1);
}

static void verify(const Block *block, unsigned size, unsigned mark) {
  require(block->size == size && block->mark == mark && size <= LARGEST, "damage");
  for (unsigned i = 0; i < size; i++) require(block->bytes[i] == (unsigned char)mark, "damage");
}

static Block *make(unsigned *random) {
  unsigned size = rand_r(random) % LARGEST, mark = rand_r(random);
  Block *block = af_malloc(sizeof *block + size);
  require(block != NULL, "leak");
  *block = (Block){size, mark};
  memset(block->bytes, mark, size);
  if (af_realloc && mark % 8 == 0) require((block = af_realloc(block, sizeof *block + size + 32)) != NULL, "leak");
  verify(block, size, mark);
  return block;
}

static void *work(void *seed) {
  unsigned random = (size_t)seed;
  /* Some threads only free. */
  int allocates = rand_r(&random) % 4 != 0;
  pthread_barrier_wait(&start);
  for (int i = 0; i < CALLS_IN_A_LIFE; i++) {
    Block *old = atomic_exchange(&slots[rand_r(&random) % SLOTS], allocates ? make(&random) : NULL);
    if (!old) continue;
    verify(old, old->size, old->mark);
    af_free(old);
  }
  return NULL;
}

static void check_stats(void) {
  size_t figures[4], live = 0;
  af_stats(figures);
  for (int i = 0; i < SLOTS; i++) live += slots[i] != NULL;
  require(figures[0] == live, "stats");
}

static long resident_bytes(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss * 1024;
}

int main(int count, char **arguments) {
  unsigned random = atoi(arguments[1]);
  struct timespec began, now;
  clock_gettime(CLOCK_MONOTONIC, &began);
  if (af_init) af_init(malloc(HEAP_SIZE), HEAP_SIZE);
  pthread_barrier_init(&start, NULL, THREADS);
  long resident_at_first = 0;
  do {
    alarm(DEADLOCK_SECONDS);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, (void *)(size_t)rand_r(&random));
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    if (af_stats) check_stats();
    if (!resident_at_first) resident_at_first = resident_bytes();
    /* ThreadSanitizer keeps a shadow several times the size of what it watches. */
    require(af_init || resident_bytes() - resident_at_first < 4L * HEAP_SIZE, "leak");
    clock_gettime(CLOCK_MONOTONIC, &now);
  } while (now.tv_sec - began.tv_sec + (now.tv_nsec - began.tv_nsec) / 1e9 < atoi(arguments[2]));
  return 0;
}
