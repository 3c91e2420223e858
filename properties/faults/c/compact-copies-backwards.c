/* Compaction copies from the last byte to the first, which is wrong where the two places overlap. */
#define copy_down copy_backwards
#include "bases/table.h"

static void copy_backwards(char *to, char *from, size_t length) {
  while (length-- > 0) ((volatile char *)to)[length] = from[length];
}
