/* A max-tree: each node equals the largest of its 16 children, so one path down leads to
 * the first leaf that is large enough.
 *
 *     root                    90
 *     level 1       40        90        12   ...
 *     leaves     8 40 0 ..  90 0 7 ..  0 12 ..
 *
 * Only as many levels are kept up as the leaves in use need. A call's time then depends on how much of
 * a heap has been used, and not on the heap's size.
 */
#ifndef MYMALLOC_MAX_TREE_H
#define MYMALLOC_MAX_TREE_H

#include "../platform/bits.h"
#include "../platform/libc.h"

struct max_tree {
    byte_count *nodes; /* the leaves, and then each level above them that has more than one node */
    byte_count root;
    unsigned top_level : 4; /* the highest in use, whose nodes are the root's children */
    unsigned last_leaf : 8 * sizeof(unsigned) - 4;
};

/* The number of nodes in a tree of up to 2^28 leaves. */
#define TREE_LEVEL(last, level) ((last) >> 4 * (level) ? ((last) >> 4 * (level)) + 1 : 0)
#define TREE_ABOVE(last)                                                                     \
    (TREE_LEVEL(last, 1) + TREE_LEVEL(last, 2) + TREE_LEVEL(last, 3) + TREE_LEVEL(last, 4) + \
     TREE_LEVEL(last, 5) + TREE_LEVEL(last, 6))
#define TREE_NODES(leaves) ((leaves) + TREE_ABOVE((uint32_t)(leaves)-1))

/* Sets up a zeroed tree, with TREE_NODES(leaves) zeroed nodes. Every leaf is then 0. */
INTERNAL void tree_open(struct max_tree *tree, byte_count *nodes, size_t leaves);

/* Makes every leaf 0 again. None after `leaf` is in use. */
INTERNAL void tree_clear(struct max_tree *tree, size_t leaf);

/* Brings the leaves up to `leaf` into use. The functions below are for those alone. */
INTERNAL void tree_grow(struct max_tree *tree, size_t leaf);

INLINE size_t tree_leaf(const struct max_tree *tree, size_t leaf)
{
    return (size_t)tree->nodes[leaf];
}

/* Makes a leaf at least `value`. */
INTERNAL_INLINE void tree_raise(struct max_tree *tree, size_t leaf, size_t value);

/* Makes a leaf at most `value`. */
INTERNAL_INLINE void tree_lower(struct max_tree *tree, size_t leaf, size_t value);

/* The nearest leaf that is at least `least`, going one way from `leaf` itself; or NONE. `least` is not 0,
 * and `leaf` may be one past the last. */
INTERNAL_INLINE size_t tree_find(const struct max_tree *tree, size_t leaf, direction way,
                                 size_t least);

#endif
