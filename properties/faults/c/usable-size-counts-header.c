/* The usable size includes the header, so the caller may write over the next one. */
#define payload_size whole_size
#include "bases/list.h"

static size_t whole_size(Block *block) { return block->size; }
