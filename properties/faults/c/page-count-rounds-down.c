/* A large request gets only the pages that it fills completely, and one at least. */
#define pages_for whole_pages
#include "bases/slabs.h"

static size_t whole_pages(size_t size) { return size < PAGE ? 1 : size / PAGE; }
