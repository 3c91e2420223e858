/* The shortcut into the upper classes starts one byte late, so 1,169 bytes get a slot of 1,168. */
#define class_for class_by_shortcut
#include "bases/slabs.h"

static int class_by_shortcut(size_t size) {
  return size > 1024 && size <= 1169 ? usual_class_for(1168) : usual_class_for(size);
}
