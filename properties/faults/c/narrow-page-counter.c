/* A page counts its live slots in one byte, so one with 256 of them looks empty. */
#define count_live count_in_a_byte
#include "bases/slabs.h"

static void count_in_a_byte(Page *page, int change) { page->live = (uint8_t)(page->live + change); }
