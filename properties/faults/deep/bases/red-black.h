/*
 * A correct allocator: best fit from a red-black tree of holes, ordered by size and then address. Requests
 * that are large for the heap are cut from the top of their hole, which keeps them apart from small ones.
 */
enum { MIN_BLOCK = 48 };
#include "blocks.h"

enum { LEFT, RIGHT };

typedef struct Node {
  Block block;
  bool red;
  struct Node *parent, *child[2];
} Node;

_Static_assert(sizeof(Node) + FOOTER <= MIN_BLOCK, "a hole holds a node and a footer");

static Node *root;
static size_t large_from;

#ifndef detach_successor
#define detach_successor usual_detach_successor
#endif
#ifndef borrow_from_sibling
#define borrow_from_sibling usual_borrow_from_sibling
#endif
#ifndef use_back
#define use_back usual_use_back
#endif

static void detach_successor(Node *successor);
static void borrow_from_sibling(Node *parent, int side);
static void *use_back(Block *hole, size_t need);

static inline bool is_red(Node *node) { return node && node->red; }
static inline int side_of(Node *node) { return node->parent->child[RIGHT] == node; }

static inline void attach(Node *parent, int side, Node *child) {
  parent->child[side] = child;
  if (child) child->parent = parent;
}

/* Hangs `heir`, which may be NULL, where `node` hangs. */
static inline void replace(Node *node, Node *heir) {
  if (node->parent) node->parent->child[side_of(node)] = heir;
  else root = heir;
  if (heir) heir->parent = node->parent;
}

/* Moves `node` down to this side. */
static inline void rotate(Node *node, int side) {
  Node *riser = node->child[!side];
  replace(node, riser);
  attach(node, !side, riser->child[side]);
  attach(riser, side, node);
}

static inline void mend_double_red(Node *node) {
  while (is_red(node->parent)) {
    Node *parent = node->parent, *grandparent = parent->parent;
    int side = side_of(parent);
    Node *uncle = grandparent->child[!side];
    grandparent->red = true;
    if (is_red(uncle)) {
      parent->red = uncle->red = false;
      node = grandparent;
      continue;
    }
    if (side_of(node) != side) rotate(parent, side);
    grandparent->child[side]->red = false;
    rotate(grandparent, !side);
    break;
  }
  root->red = false;
}

/* This side of `parent` is one black node short, and the other is a black node with a red child. */
static inline void usual_borrow_from_sibling(Node *parent, int side) {
  Node *sibling = parent->child[!side];
  if (!is_red(sibling->child[!side])) {
    rotate(sibling, !side);
    sibling = parent->child[!side];
  }
  sibling->red = parent->red;
  parent->red = sibling->child[!side]->red = false;
  rotate(parent, side);
}

/* Paths through `node`, a child of `parent` that may be NULL, are one black node short. */
static inline void mend_missing_black(Node *node, Node *parent) {
  while (parent && !is_red(node)) {
    int side = parent->child[LEFT] != node;
    if (parent->child[!side]->red) {
      parent->child[!side]->red = false;
      parent->red = true;
      rotate(parent, side);
    }
    Node *sibling = parent->child[!side];
    if (is_red(sibling->child[LEFT]) || is_red(sibling->child[RIGHT])) {
      borrow_from_sibling(parent, side);
      return;
    }
    sibling->red = true;
    node = parent;
    parent = node->parent;
  }
  if (node) node->red = false;
}

/* For a successor that is a left child. */
static inline void usual_detach_successor(Node *successor) { attach(successor->parent, LEFT, successor->child[RIGHT]); }

static void reset_index(void) {
  root = NULL;
  large_from = heap_size / 24 + MIN_BLOCK;
}

static void add_hole(Block *hole) {
  Node *node = (Node *)hole, *parent = NULL, **link = &root;
  while (*link) {
    parent = *link;
    link = &parent->child[hole->size == parent->block.size ? node > parent : hole->size > parent->block.size];
  }
  node->red = true;
  node->parent = parent;
  node->child[LEFT] = node->child[RIGHT] = NULL;
  *link = node;
  mend_double_red(node);
}

static void remove_hole(Block *hole) {
  Node *node = (Node *)hole;
  if (!node->child[LEFT] || !node->child[RIGHT]) {
    Node *only_child = node->child[!node->child[LEFT]];
    replace(node, only_child);
    if (!node->red) mend_missing_black(only_child, node->parent);
    return;
  }
  Node *successor = node->child[RIGHT];
  while (successor->child[LEFT]) successor = successor->child[LEFT];
  Node *orphan = successor->child[RIGHT], *orphan_parent = successor;
  bool lost_black = !successor->red;
  if (successor->parent != node) {
    orphan_parent = successor->parent;
    detach_successor(successor);
    attach(successor, RIGHT, node->child[RIGHT]);
  }
  replace(node, successor);
  attach(successor, LEFT, node->child[LEFT]);
  successor->red = node->red;
  if (lost_black) mend_missing_black(orphan, orphan_parent);
}

static Block *take_hole(size_t need) {
  Block *best = NULL;
  for (Node *node = root; node; node = node->child[node->block.size < need]) {
    if (node->block.size >= need) best = &node->block;
  }
  if (best) remove_hole(best);
  return best;
}

static inline void *usual_use_back(Block *hole, size_t need) {
  if (hole->size - need < MIN_BLOCK) return use_front(hole, need);
  Block *block = split(hole, hole->size - need);
  recycle(hole);
  return payload_of(block);
}

void *af_malloc(size_t size) {
  size_t need = block_size_for(size);
  Block *hole = take_hole(need);
  if (!hole) return NULL;
  return need >= large_from ? use_back(hole, need) : use_front(hole, need);
}

void af_free(void *ptr) { recycle(block_of(ptr)); }
