/*
 * After a removal's double rotation the new top is black, where it should take the colour of the old one. Under
 * a red parent that unbalances the tree, and a later removal looks for a sibling that is not there.
 */
#define borrow_from_sibling borrow_and_blacken
#include "bases/red-black.h"

static void borrow_and_blacken(Node *parent, int side) {
  Node *sibling = parent->child[!side];
  if (is_red(sibling->child[!side])) {
    usual_borrow_from_sibling(parent, side);
    return;
  }
  parent->red = sibling->child[side]->red = false;
  rotate(sibling, !side);
  rotate(parent, side);
}
