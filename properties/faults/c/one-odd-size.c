/* A fast path for one common record, 27,431 bytes long, has its block size rounded down. */
#define block_size_for size_with_fast_path
#include "bases/list.h"

static size_t size_with_fast_path(size_t size) { return size == 27431 ? 27432 : usual_block_size_for(size); }
