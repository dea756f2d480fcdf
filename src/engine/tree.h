/* A 16-way tree of upper bounds, which finds the nearest leaf that may be large enough.
 *
 * Every node is at least as large as its children. Bounds may be stale: freeing only raises them,
 * and a search lowers those that disappoint it, so each disappointment is paid for by an earlier
 * call. Zeroed memory is an empty tree.
 */
#ifndef MYMALLOC_TREE_H
#define MYMALLOC_TREE_H

#include "../platform/bits.h"

#define NONE ((size_t)-1)
#define UNBOUNDED INT32_MAX

enum { FANOUT = 16, MAX_HEIGHT = 6 /* enough for 2^24 leaves */ };

typedef int32_t bound;

struct tree {
    bound root;
    bound *level[MAX_HEIGHT + 1]; /* level[0] holds the leaves, and the last level is &root */
};

#define DIVIDE_UP(count, unit) (((count) + (unit)-1) / (unit))

/* The nodes below the root, each level in whole groups of 16; constant if `leaves` is. */
#define TREE_NODES(leaves)                                                      \
    (LEVEL_NODES(leaves, 0) + LEVEL_NODES(leaves, 4) + LEVEL_NODES(leaves, 8) + \
     LEVEL_NODES(leaves, 12) + LEVEL_NODES(leaves, 16) + LEVEL_NODES(leaves, 20))
#define LEVEL_NODES(leaves, shift) \
    (((leaves)-1) >> (shift) ? ((((leaves)-1) >> (shift)) | 15) + 1 : 0)

/* `nodes` is TREE_NODES(leaves) zeroed bounds. */
INLINE void tree_init(struct tree *tree, bound *nodes, size_t leaves)
{
    tree->root = 0;
    bound **level = tree->level;
    for (; leaves > 1; nodes += leaves * FANOUT) {
        *level++ = nodes;
        leaves = DIVIDE_UP(leaves, FANOUT);
    }
    *level = &tree->root;
}

HOT void tree_raise(struct tree *tree, size_t leaf, bound value)
{
    for (bound *const *level = tree->level; (*level)[leaf] < value; level++, leaf /= FANOUT) {
        (*level)[leaf] = value;
        if (*level == &tree->root) return;
    }
}

HOT void tree_lower(struct tree *tree, size_t leaf, bound value)
{
    if (tree->level[0][leaf] > value) tree->level[0][leaf] = value;
}

enum direction { AFTER, BEFORE };

/* The nearest leaf on one side of `leaf` whose bound is at least `least`, or NONE.
 * Climbs until a sibling on that side is large enough, then descends. */
HOT size_t tree_find(struct tree *tree, enum direction direction, size_t leaf, bound least)
{
    size_t node = leaf;
    for (bound *const *level = tree->level; *level != &tree->root; level++, node /= FANOUT) {
        if (level[1][node / FANOUT] < least) continue;
        const size_t place = node % FANOUT;
        unsigned fits = mask_at_least(*level + (node -= place), least);
        unsigned ahead = fits & (direction == BEFORE ? (1U << place) - 1 : ~1U << place);
        while (ahead != 0) {
            node += direction == BEFORE ? highest_bit(ahead) : lowest_bit(ahead);
            if (level == tree->level) return node;
            ahead = fits = mask_at_least(*--level + (node *= FANOUT), least);
        }
        if (fits == 0) level[1][node / FANOUT] = largest_of(*level + node);
    }
    return NONE;
}

#endif
