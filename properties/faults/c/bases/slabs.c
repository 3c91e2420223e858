/* The base with no step replaced, which must pass. */
#include "slabs.h"
