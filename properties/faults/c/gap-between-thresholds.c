/*
 * The paths for medium and large sizes disagree on whether their threshold counts the header, so the few
 * sizes between them get no room for it.
 */
#define block_size_for size_by_path
#include "bases/list.h"

enum { THRESHOLD = 93000 };

static size_t size_by_path(size_t size) {
  bool medium = size < THRESHOLD - HEADER, large = size >= THRESHOLD;
  return medium || large ? usual_block_size_for(size) : THRESHOLD - HEADER;
}
