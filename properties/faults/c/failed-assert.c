/* An assertion has `>` for `>=`, and fails when a hole fits exactly. */
#include <assert.h>

#define can_split asserting_can_split
#include "bases/list.h"

static bool asserting_can_split(size_t size, size_t need) {
  assert(size > need);
  return usual_can_split(size, need);
}
