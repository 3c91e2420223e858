/* The alignment mask is kept in one byte, so alignments above 256 are not met. */
#define aligned_after aligned_by_byte
#include "bases/list.h"

static uintptr_t aligned_by_byte(uintptr_t address, size_t align) {
  uint8_t mask = align - 1;
  return (address + mask) & ~(uintptr_t)mask;
}
