/*
 * After three refusals in a row, a small request is served from the last block handed out, which was meant
 * to be a reserve.
 */
#define start_afresh forget_reserve
#define allocate allocate_with_reserve
#include "bases/list.h"

static unsigned refusals;
static void *reserve;

static void forget_reserve(void) {
  usual_start_afresh();
  refusals = 0;
  reserve = NULL;
}

static void *allocate_with_reserve(size_t size) {
  void *ptr = usual_allocate(size);
  if (ptr) {
    refusals = 0;
    return reserve = ptr;
  }
  return ++refusals > 3 && size <= 64 ? reserve : NULL;
}
