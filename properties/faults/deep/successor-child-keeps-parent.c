/* When a removed node's successor lies deeper than its child and has a child itself, that one keeps its old parent. */
#define detach_successor detach_downwards_only
#include "bases/red-black.h"

static void detach_downwards_only(Node *successor) { successor->parent->child[LEFT] = successor->child[RIGHT]; }
