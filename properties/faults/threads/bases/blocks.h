/* What the threaded allocators share: size classes, lists, and new memory. Nothing here locks. */
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#define CLASSES 20

/* Right before each block's bytes. */
typedef struct Block {
  struct Block *next;
  uint32_t size_class, owner;
} Block;

static size_t bytes_of(int size_class) { return (size_t)16 << size_class; }

/* CLASSES if it is too large. */
static int class_of(size_t size) {
  int size_class = 0;
  while (size_class < CLASSES && bytes_of(size_class) < size) size_class++;
  return size_class;
}

static Block *header_of(void *bytes) { return (Block *)bytes - 1; }
static void *bytes_in(Block *block) { return block ? block + 1 : NULL; }

static void push(Block **list, Block *block) {
  block->next = *list;
  *list = block;
}

static Block *pop(Block **list) {
  Block *block = *list;
  if (block) *list = block->next;
  return block;
}

static char *heap_start, *unused, *heap_end;

#ifdef MAPS_MEMORY
static int grow(size_t bytes) {
  size_t length = bytes < 65536 ? 65536 : bytes;
  char *chunk = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (chunk == MAP_FAILED) return 0;
  unused = chunk;
  heap_end = chunk + length;
  return 1;
}
#else
static int grow(size_t bytes) { return 0; }

int af_init(void *base, size_t size) {
  heap_start = unused = base;
  heap_end = unused + size;
  return 0;
}
#endif

static Block *carve(int size_class) {
  size_t bytes = sizeof(Block) + bytes_of(size_class);
  if ((size_t)(heap_end - unused) < bytes && !grow(bytes)) return NULL;
  Block *block = (Block *)unused;
  unused += bytes;
  block->size_class = size_class;
  return block;
}
