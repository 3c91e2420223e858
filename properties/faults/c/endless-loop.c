/* Rounding a run up to a power of two overflows to 0 for sizes above 2^63, and never gets there. */
#define pages_for doubled_pages
#include "bases/slabs.h"

static size_t doubled_pages(size_t size) {
  /* Volatile, or the compiler may assume that the loop ends. */
  volatile size_t rounded = PAGE;
  while (rounded < size) rounded *= 2;
  return rounded / PAGE;
}
