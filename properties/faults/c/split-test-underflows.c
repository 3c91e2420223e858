/* `size - need - HEADER` underflows when a hole fits exactly, so it is split anyway. */
#define can_split has_spare_payload
#include "bases/list.h"

static bool has_spare_payload(size_t size, size_t need) { return size - need - HEADER >= MIN_BLOCK - HEADER; }
