/*
 * A correct allocator: small holes are in rings of one size, and large ones in a digital trie for each doubling,
 * which branches on the bits of the size. Small freed blocks first wait unmerged in a cache, whose budget is
 * a share of the heap, and which is emptied before a request is refused.
 */
enum { MIN_BLOCK = 40 };
#include "blocks.h"

enum { LEFT, RIGHT, LARGE = 256, SMALL_BINS = LARGE / 8, TRIES = 32 };

typedef struct Node {
  Block block;
  /* The ring of holes of this size. In the cache, `next` alone makes a stack. */
  struct Node *next, *previous;
  /* The pointer that leads here. Only one hole in each ring has one. */
  struct Node **link;
  /* Small holes end before these. */
  struct Node *child[2];
} Node;

typedef struct {
  Node *top;
  size_t count;
} Stack;

static Node *small_bins[SMALL_BINS], *tries[TRIES];
static Stack cache[SMALL_BINS];
/* One bit for each stack that has blocks. */
static uint32_t cache_map;
static size_t cached_bytes, cache_budget;

#ifndef leaf_under
#define leaf_under usual_leaf_under
#endif
#ifndef relieve_cache
#define relieve_cache usual_relieve_cache
#endif

static Node *leaf_under(Node *node);
static void relieve_cache(unsigned bin);

static inline void hang(Node **link, Node *node) {
  *link = node;
  if (node) node->link = link;
}

static inline Node *usual_leaf_under(Node *node) {
  while (node->child[LEFT] || node->child[RIGHT]) node = node->child[node->child[RIGHT] != NULL];
  return node;
}

static void reset_index(void) {
  memset(small_bins, 0, sizeof small_bins);
  memset(tries, 0, sizeof tries);
  memset(cache, 0, sizeof cache);
  cache_map = cached_bytes = 0;
  cache_budget = heap_size / 40;
}

/* Where the ring of this size hangs, or would. */
static inline Node **link_for(size_t size) {
  if (size < LARGE) return &small_bins[size / 8];
  unsigned bit = log2_of(size);
  Node **link = &tries[bit];
  while (*link && (*link)->block.size != size) link = &(*link)->child[size >> --bit & 1];
  return link;
}

static void add_hole(Block *hole) {
  Node *node = (Node *)hole, **link = link_for(hole->size), *twin = *link;
  if (twin) {
    node->link = NULL;
    node->next = twin->next;
    node->previous = twin;
    node->next->previous = twin->next = node;
    return;
  }
  node->next = node->previous = node;
  if (hole->size >= LARGE) node->child[LEFT] = node->child[RIGHT] = NULL;
  hang(link, node);
}

static void remove_hole(Block *hole) {
  Node *node = (Node *)hole, *heir = node->next == node ? NULL : node->next;
  node->next->previous = node->previous;
  node->previous->next = node->next;
  if (!node->link) return;
  if (hole->size >= LARGE) {
    /* Any leaf below has the bits that lead here, so it may take the place. */
    if (!heir && (node->child[LEFT] || node->child[RIGHT])) {
      heir = leaf_under(node);
      *heir->link = NULL;
    }
    for (int side = LEFT; heir && side <= RIGHT; side++) hang(&heir->child[side], node->child[side]);
  }
  hang(node->link, heir);
}

static inline Node *smaller(Node *best, Node *node) {
  return !best || node->block.size < best->block.size ? node : best;
}

static inline Node *smallest_under(Node *node, Node *best) {
  for (; node; node = node->child[!node->child[LEFT]]) best = smaller(best, node);
  return best;
}

static inline Node *best_in_own_trie(size_t need) {
  unsigned bit = log2_of(need);
  Node *node = tries[bit], *best = NULL, *nearest_larger = NULL;
  while (node && node->block.size != need) {
    if (node->block.size > need) best = smaller(best, node);
    int side = need >> --bit & 1;
    if (side == LEFT && node->child[RIGHT]) nearest_larger = node->child[RIGHT];
    node = node->child[side];
  }
  return node ? node : smallest_under(nearest_larger, best);
}

static inline Node *best_fit(size_t need) {
  Node *best = need >= LARGE ? best_in_own_trie(need) : NULL;
  for (size_t bin = need / 8; !best && bin < SMALL_BINS; bin++) best = small_bins[bin];
  for (unsigned bit = log2_of(need) + 1; !best && bit < TRIES; bit++) best = smallest_under(tries[bit], NULL);
  return best;
}

static inline Block *pop_cached(unsigned bin) {
  Node *node = cache[bin].top;
  cache[bin].top = node->next;
  if (--cache[bin].count == 0) cache_map &= ~(1u << bin);
  cached_bytes -= node->block.size;
  return &node->block;
}

static inline void evict(unsigned bin, size_t keep) {
  while (cache[bin].count > keep) recycle(pop_cached(bin));
}

/* Halves the stack that took the cache over its budget. */
static inline void usual_relieve_cache(unsigned bin) { evict(bin, cache[bin].count / 2); }

static Block *take_hole(size_t need) {
  if (need > heap_size) return NULL;
  Node *node = best_fit(need);
  if (!node && cache_map) {
    while (cache_map) evict(__builtin_ctz(cache_map), 0);
    node = best_fit(need);
  }
  if (!node) return NULL;
  remove_hole(&node->block);
  return &node->block;
}

void *af_malloc(size_t size) {
  size_t need = block_size_for(size);
  if (need < LARGE && cache[need / 8].top) return payload_of(pop_cached(need / 8));
  Block *hole = take_hole(need);
  return hole ? use_front(hole, need) : NULL;
}

void af_free(void *ptr) {
  Block *block = block_of(ptr);
  if (block->size >= LARGE) {
    recycle(block);
    return;
  }
  Node *node = (Node *)block;
  unsigned bin = block->size / 8;
  node->next = cache[bin].top;
  cache[bin].top = node;
  cache[bin].count++;
  cache_map |= 1u << bin;
  cached_bytes += block->size;
  if (cached_bytes > cache_budget) relieve_cache(bin);
}
