/* `calloc` clears `size` bytes, not `count * size`. */
#define allocate_zeroed partly_zeroed
#include "bases/list.h"

static void *partly_zeroed(size_t count, size_t size) {
  if (size > 0 && count > SIZE_MAX / size) return NULL;
  void *ptr = allocate(count * size);
  return ptr && count > 0 ? memset(ptr, 0, size) : ptr;
}
