/* A remainder with room for one link, but not for both, is split off. */
#define can_split has_spare_word
#include "bases/list.h"

static bool has_spare_word(size_t size, size_t need) { return size - need >= HEADER + sizeof(Block *); }
