/* The base with no step replaced, which must pass. */
#include "table.h"
