/* The size passes through a 32-bit variable, so 2^32 + 1 bytes look like 1. */
#define block_size_for narrowed_size
#include "bases/list.h"

static size_t narrowed_size(size_t size) { return usual_block_size_for((uint32_t)size); }
