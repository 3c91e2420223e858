/* The base with no step replaced, which must pass. */
#include "trie.h"
