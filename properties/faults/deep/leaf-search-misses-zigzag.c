/*
 * The search for a leaf to replace a trie node goes right and then left, but never right again. What hangs
 * under the false leaf drops out of the trie, and still links to it.
 */
#define leaf_under right_then_left
#include "bases/trie.h"

static Node *right_then_left(Node *node) {
  while (node->child[RIGHT]) node = node->child[RIGHT];
  while (node->child[LEFT]) node = node->child[LEFT];
  return node;
}
