/* A further region's size is rounded up to whole lines of 64 bytes, where it should be rounded down. */
#define region_for region_of_lines
#include "bases/table.h"

static Span region_of_lines(char *base, size_t size) { return usual_region_for(base, (size + 63) & ~(size_t)63); }
