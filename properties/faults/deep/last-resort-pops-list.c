/*
 * With no larger hole left, the one found in the request's own list is taken as if it were the first. Those that
 * were passed over drop out of the list, and still link to it.
 */
#define take_from_own_list pop_from_own_list
#include "bases/two-level.h"

static Block *pop_from_own_list(size_t need) {
  Place place = place_of(need);
  Hole *hole = first_fit_in(place, need);
  if (!hole) return NULL;
  set_first(place, hole->next);
  return &hole->block;
}
