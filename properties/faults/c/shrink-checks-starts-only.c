/* Shrinking looks for blocks that start past the new end, and misses one that lies across it. */
#define may_end_at none_starts_past
#include "bases/table.h"

static bool none_starts_past(char *end) { return row_from(end) == row_from(regions[0].end); }
