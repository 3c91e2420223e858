/* A size that rounds up past a row's last list wraps to the first list of the same row, whose holes are too small. */
#define first_sure_place round_column_only
#include "bases/two-level.h"

static Place round_column_only(size_t need) {
  return (Place){place_of(need).row, place_of(need + step_at(need) - 1).column};
}
