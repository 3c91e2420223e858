/* A pool of equal slots that notices a bad free. It uses every optional function that suits a pool. */
#include <allocfuzz.h>
#include <assert.h>
#include <stdbool.h>
#include <string.h>

#define SLOT_SIZE 64
#define MAX_SLOTS 4096

static char *slots;
static size_t slot_count, live_count;
static bool is_live[MAX_SLOTS];

int af_init(void *base, size_t size) {
  slots = base;
  slot_count = size / SLOT_SIZE;
  return slot_count <= MAX_SLOTS ? 0 : -1;
}

void *af_malloc(size_t size) {
  bool *vacant = size <= SLOT_SIZE ? memchr(is_live, false, slot_count) : NULL;
  if (!vacant) return NULL;
  *vacant = true;
  live_count++;
  return slots + (vacant - is_live) * SLOT_SIZE;
}

void af_free(void *ptr) {
  size_t offset = (char *)ptr - slots, slot = offset / SLOT_SIZE;
  assert(offset % SLOT_SIZE == 0 && slot < slot_count && is_live[slot]);
  is_live[slot] = false;
  live_count--;
}

size_t af_usable_size(void *ptr) { return SLOT_SIZE; }

void af_reset(void) {
  memset(is_live, false, slot_count);
  live_count = 0;
}

void af_stats(struct af_figures *figures) {
  figures->live_blocks = live_count;
  figures->used_bytes = live_count * SLOT_SIZE;
  figures->largest_free = live_count < slot_count ? SLOT_SIZE : 0;
}

void af_walk(af_visitor *visit) {
  for (size_t slot = 0; slot < slot_count; slot++) visit(slots + slot * SLOT_SIZE, SLOT_SIZE, !is_live[slot]);
}
