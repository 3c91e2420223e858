/* The base with no step replaced, which must pass. */
#include "two-level.h"
