/* A stack that is halved for going over the cache's budget is marked empty, so what it keeps is never merged. */
#define relieve_cache relieve_and_unmark
#include "bases/trie.h"

static void relieve_and_unmark(unsigned bin) {
  usual_relieve_cache(bin);
  cache_map &= ~(1u << bin);
}
