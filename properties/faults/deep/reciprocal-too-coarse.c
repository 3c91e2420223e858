/*
 * A slot's index comes from a 16-bit reciprocal, whose error grows along a run. In some classes, an aligned
 * pointer near the end of a late slot is counted to the next one.
 */
#define slot_index index_by_reciprocal
#include "bases/runs.h"

static size_t index_by_reciprocal(const Class *size_class, size_t offset) {
  return offset * divide_up(1 << 16, size_class->size) >> 16;
}
