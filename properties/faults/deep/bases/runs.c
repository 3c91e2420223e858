/* The base with no step replaced, which must pass. */
#include "runs.h"
