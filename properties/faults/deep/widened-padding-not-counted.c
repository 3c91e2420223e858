/* The search for an aligned block forgets that padding too small to be a hole is widened. A tight hole is too short. */
#define worst_padding padding_to_next_boundary
#include "bases/two-level.h"

static size_t padding_to_next_boundary(size_t align) { return align + HEADER; }
