/* A 16-way tree of upper bounds, which finds the first segment that may have enough room.
 *
 * An arena is cut into segments of SEGMENT bytes, each with a leaf. Every node is at least as
 * large as its children. Bounds may be stale: freeing only raises them, and a search lowers
 * those that disappoint it, so each disappointment is paid for by an earlier call.
 * Zeroed memory is an empty tree.
 */
#ifndef MYMALLOC_TREE_H
#define MYMALLOC_TREE_H

#include "../platform/compiler.h"

#define NONE ((size_t)-1)
#define UNBOUNDED INT32_MAX

enum { SEGMENT = 512, FANOUT = 16, MAX_LEVELS = 6 /* enough for 8 GiB */ };

typedef int32_t bound;

struct tree {
    bound root;
    unsigned height;          /* the last level, which is one group of FANOUT nodes */
    bound *level[MAX_LEVELS]; /* level[0] holds the leaves */
};

#define DIVIDE_UP(count, unit) (((count) + (unit)-1) / (unit))

/* The number of nodes for an arena of `bytes`; constant if `bytes` is. */
#define TREE_NODES(bytes) NODES_FOR(DIVIDE_UP((uint32_t)(bytes), SEGMENT))
#define NODES_FOR(leaves)                                                               \
    (LEVEL_NODES(leaves, 0) + LEVEL_NODES(leaves, 4) + LEVEL_NODES(leaves, 8) +         \
     LEVEL_NODES(leaves, 12) + LEVEL_NODES(leaves, 16) + LEVEL_NODES(leaves, 20))
#define LEVEL_NODES(leaves, shift) \
    ((shift) == 0 || ((leaves)-1) >> (shift) ? (((((leaves)-1) >> (shift)) | 15) + 1) : 0)

/* `nodes` is TREE_NODES(bytes) zeroed bounds. */
INLINE void tree_init(struct tree *tree, bound *nodes, size_t bytes)
{
    size_t groups = DIVIDE_UP(DIVIDE_UP(bytes, SEGMENT), FANOUT);
    tree->root = 0;
    tree->height = 0;
    tree->level[0] = nodes;
    for (; groups > 1; groups = DIVIDE_UP(groups, FANOUT)) {
        nodes += groups * FANOUT;
        tree->level[++tree->height] = nodes;
    }
}

HOT void tree_raise(struct tree *tree, size_t segment, bound value)
{
    size_t node = segment;
    for (unsigned level = 0; tree->level[level][node] < value; level++, node /= FANOUT) {
        tree->level[level][node] = value;
        if (level == tree->height) {
            if (tree->root < value) tree->root = value;
            return;
        }
    }
}

HOT void tree_lower(struct tree *tree, size_t segment, bound value)
{
    if (tree->level[0][segment] > value) tree->level[0][segment] = value;
}

HOT bound largest_of(const bound *group)
{
    bound largest = 0;
    for (size_t i = 0; i < FANOUT; i++) largest = group[i] > largest ? group[i] : largest;
    return largest;
}

enum direction { FROM_START, AFTER, BEFORE };

/* The first segment whose bound is at least `least`, or the nearest one after or before
 * `segment`; NONE if there is none. Climbs until a sibling is large enough, then descends. */
HOT size_t tree_find(struct tree *tree, enum direction direction, size_t segment, bound least)
{
    size_t node = segment;
    unsigned level = 0;
    bool whole_group = direction == FROM_START;
    for (;;) {
        const size_t place = node % FANOUT, first = node - place;
        const bound *group = tree->level[level] + first;
        const unsigned fits = lanes_at_least(group, least);
        const unsigned side = direction == BEFORE ? (1U << place) - 1 : ~1U << place;
        const unsigned ahead = whole_group ? fits : fits & side;
        whole_group = ahead != 0;
        if (ahead != 0) {
            node = first + (direction == BEFORE ? highest_bit(ahead) : lowest_bit(ahead));
            if (level-- == 0) return node;
            node *= FANOUT;
        } else {
            const bool top = level++ == tree->height;
            node /= FANOUT;
            bound *parent = top ? &tree->root : &tree->level[level][node];
            if (fits == 0 && *parent >= least) *parent = largest_of(group);
            if (top) return NONE;
        }
    }
}

#endif
