/* Adding the header to a size near SIZE_MAX wraps round to a tiny block. */
#define block_size_for unchecked_size
#include "bases/list.h"

static size_t unchecked_size(size_t size) {
  size_t need = (size + HEADER + 7) & ~(size_t)7;
  return need < MIN_BLOCK ? MIN_BLOCK : need;
}
