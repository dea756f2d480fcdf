#include "max_tree.h"

enum { CHILDREN = 16 };

/* Level 0 is the leaves. The next level starts where this one ends. */
INLINE size_t level_length(const struct max_tree *tree, size_t level)
{
    return ((size_t)tree->last_leaf >> 4 * level) + 1;
}

/* How many nodes share a parent with `first`, which is the first of them: 16, or fewer at a level's end. */
INLINE size_t count_siblings(const struct max_tree *tree, size_t level, size_t first)
{
    return SMALLER(level_length(tree, level) - first, (size_t)CHILDREN);
}

/* Looks among a node's siblings. It goes up while none is large enough, and then down under one that is. */
size_t tree_find(const struct max_tree *tree, size_t leaf, direction way, size_t least)
{
    const byte_count *nodes = tree->nodes;
    for (size_t level = 0, from = leaf % CHILDREN, first = leaf - from;;) {
        const size_t count = count_siblings(tree, level, first);
        const size_t found = find_at_least(nodes + first, count, from, way, (byte_count)least);
        if (found != NONE) {
            if (level == 0) return first + found;
            nodes -= level_length(tree, --level);
            first = (first + found) * CHILDREN;
            from = way == AFTER ? 0 : CHILDREN - 1;
        } else {
            if (level == tree->top_level) return NONE;
            const size_t parent = first / CHILDREN;
            nodes += level_length(tree, level++);
            first = parent - parent % CHILDREN;
            from = parent % CHILDREN + way;
        }
    }
}

void tree_raise(struct max_tree *tree, size_t leaf, size_t value)
{
    byte_count *nodes = tree->nodes;
    for (size_t node = leaf, level = 0; nodes[node] < (byte_count)value; node /= CHILDREN) {
        nodes[node] = (byte_count)value;
        if (level == tree->top_level) {
            tree->root = LARGER(tree->root, (byte_count)value);
            return;
        }
        nodes += level_length(tree, level++);
    }
}

/* A parent changes only if the child that falls was its largest. */
void tree_lower(struct max_tree *tree, size_t leaf, size_t value)
{
    byte_count *nodes = tree->nodes, lower = (byte_count)value;
    const byte_count old = nodes[leaf];
    for (size_t node = leaf, level = 0; lower < old; node /= CHILDREN) {
        const size_t first = node - node % CHILDREN;
        const bool is_top = level == tree->top_level;
        byte_count *above = nodes + level_length(tree, level);
        nodes[node] = lower;
        if ((is_top ? tree->root : above[node / CHILDREN]) != old) return;
        lower = largest_of(nodes + first, count_siblings(tree, level++, first));
        if (is_top) {
            tree->root = lower;
            return;
        }
        nodes = above;
    }
}

/* The old root becomes the first node of each level that has to be added. */
void tree_grow(struct max_tree *tree, size_t leaf)
{
    byte_count *nodes = tree->nodes;
    for (size_t level = 0; (leaf /= CHILDREN) != 0; level++) {
        nodes += level_length(tree, level);
        if (level < tree->top_level) continue;
        nodes[0] = tree->root;
        tree->top_level++;
    }
}

void tree_open(struct max_tree *tree, byte_count *nodes, size_t leaves)
{
    tree->nodes = nodes;
    tree->last_leaf = (unsigned)(leaves - 1) & ~0U >> 4;
}

void tree_clear(struct max_tree *tree, size_t leaf)
{
    byte_count *nodes = tree->nodes;
    for (size_t level = 0; level <= tree->top_level; leaf /= CHILDREN) {
        fill_bytes(nodes, 0, (leaf + 1) * sizeof *nodes);
        nodes += level_length(tree, level++);
    }
    tree->root = 0;
    tree->top_level = 0;
}
