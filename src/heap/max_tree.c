#include "max_tree.h"

enum { CHILDREN = 16 };

/* ---- Levels ---- */

struct level {
    byte_count *nodes;
    size_t number; /* 0 for the leaves */
};

INLINE struct level leaves_of(const struct max_tree *tree)
{
    const struct level leaves = {tree->nodes, 0};
    return leaves;
}

INLINE size_t level_length(const struct max_tree *tree, size_t number)
{
    return ((size_t)tree->last_leaf >> 4 * number) + 1;
}

INLINE void go_up(const struct max_tree *tree, struct level *level)
{
    level->nodes += level_length(tree, level->number++);
}

INLINE struct level top_of(const struct max_tree *tree)
{
    struct level level = leaves_of(tree);
    while (level.number < tree->top_level) go_up(tree, &level);
    return level;
}

/* ---- Siblings: 16 nodes with one parent, or fewer at a level's end ---- */

INLINE size_t count_siblings(const struct max_tree *tree, struct level level, size_t first)
{
    return SMALLER(level_length(tree, level.number) - first, (size_t)CHILDREN);
}

INLINE byte_count largest_sibling(const struct max_tree *tree, struct level level, size_t node)
{
    const size_t first = node - node % CHILDREN;
    return largest_of(level.nodes + first, count_siblings(tree, level, first));
}

/* The nearest of a node's siblings that is at least `least`, going one way from the one at `position`
 * among them. The result is a position too, and is CHILDREN or more if there is no such sibling. */
INLINE size_t find_sibling(const struct max_tree *tree, struct level level, size_t first,
                           size_t position, direction way, size_t least)
{
    const size_t count = count_siblings(tree, level, first);
    return find_at_least(level.nodes + first, count, position, way, (byte_count)least);
}

/* ---- Searching ---- */

/* The first leaf under `node` that is at least `least`, or going BEFORE the last. There is one. */
INLINE size_t descend(const struct max_tree *tree, struct level level, size_t node, direction way,
                      size_t least)
{
    while (level.number > 0) {
        level.nodes -= level_length(tree, --level.number);
        node *= CHILDREN;
        node += find_sibling(tree, level, node, way == AFTER ? 0 : CHILDREN - 1, way, least);
    }
    return node;
}

size_t tree_first(const struct max_tree *tree, size_t least)
{
    const struct level top = top_of(tree);
    return descend(tree, top, find_sibling(tree, top, 0, 0, AFTER, least), AFTER, least);
}

size_t tree_next(const struct max_tree *tree, size_t leaf, direction way, size_t least)
{
    struct level level = leaves_of(tree);
    for (size_t node = leaf;; node /= CHILDREN) {
        const size_t position = node % CHILDREN, first = node - position;
        const size_t found = find_sibling(tree, level, first, position + way, way, least);
        if (found < CHILDREN) return descend(tree, level, first + found, way, least);
        if (level.number == tree->top_level) return NONE;
        go_up(tree, &level);
    }
}

/* ---- Changing a leaf ---- */

void tree_raise(struct max_tree *tree, size_t leaf, size_t value)
{
    struct level level = leaves_of(tree);
    for (size_t node = leaf; level.nodes[node] < (byte_count)value; node /= CHILDREN) {
        level.nodes[node] = (byte_count)value;
        if (level.number == tree->top_level) {
            tree->root = LARGER(tree->root, (byte_count)value);
            return;
        }
        go_up(tree, &level);
    }
}

/* A parent changes only if the child that falls was its largest. */
void tree_lower(struct max_tree *tree, size_t leaf, size_t value)
{
    struct level level = leaves_of(tree);
    byte_count *child = &level.nodes[leaf], lower = (byte_count)value;
    for (size_t node = leaf; *child > lower; node /= CHILDREN) {
        const struct level below = level;
        const byte_count old = *child;
        *child = lower;
        if (child == &tree->root) return;
        go_up(tree, &level);
        child = below.number == tree->top_level ? &tree->root : &level.nodes[node / CHILDREN];
        if (*child != old) return;
        lower = largest_sibling(tree, below, node);
    }
}

/* The old root becomes the first node of each level that has to be added. */
void tree_grow(struct max_tree *tree, size_t leaf)
{
    while (leaf >> 4 * tree->top_level >= CHILDREN) {
        tree->top_level++;
        top_of(tree).nodes[0] = tree->root;
    }
}

/* ---- Starting ---- */

void tree_open(struct max_tree *tree, byte_count *nodes, size_t leaves)
{
    tree->nodes = nodes;
    tree->last_leaf = (unsigned)(leaves - 1) & ~0U >> 4;
}

void tree_clear(struct max_tree *tree, size_t leaf)
{
    for (struct level level = leaves_of(tree); level.number <= tree->top_level; go_up(tree, &level))
        fill_bytes(level.nodes, 0, ((leaf >> 4 * level.number) + 1) * sizeof *level.nodes);
    tree->root = 0;
    tree->top_level = 0;
}
