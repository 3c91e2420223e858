/* `calloc` does not check its product for overflow. */
#define allocate_zeroed unchecked_calloc
#include "bases/list.h"

static void *unchecked_calloc(size_t count, size_t size) { return usual_allocate_zeroed(1, count * size); }
