#include "bounds.h"

enum { CHILDREN = 16, MOST_LEVELS = 7 };

struct level {
    bound *nodes;
    size_t length;
};

INLINE struct level leaves_of(const struct bounds *bounds)
{
    const struct level leaves = {bounds->nodes, bounds->leaves};
    return leaves;
}

INLINE void climb(struct level *level)
{
    level->nodes += level->length;
    level->length = DIVIDE_UP(level->length, CHILDREN);
}

void bounds_raise(struct bounds *bounds, size_t leaf, size_t value)
{
    struct level level = leaves_of(bounds);
    for (size_t node = leaf; level.nodes[node] < value; node /= CHILDREN) {
        level.nodes[node] = (bound)value;
        if (node < CHILDREN) {
            if (bounds->root < value) bounds->root = (bound)value;
            return;
        }
        climb(&level);
    }
}

/* The largest of the 16 nodes from `first` on. Those after `top` are 0. */
INLINE bound largest_from(const bound *nodes, size_t first, size_t top)
{
    const size_t last = SMALLER(first + CHILDREN - 1, top);
    bound largest = 0;
    for (size_t node = first; node <= last; node++) largest = LARGER(largest, nodes[node]);
    return largest;
}

INLINE bound largest_under_root(const struct bounds *bounds, size_t top)
{
    bound largest = 0;
    for (struct level level = leaves_of(bounds);; top /= CHILDREN) {
        const bound here = largest_from(level.nodes, 0, top);
        largest = LARGER(largest, here);
        if (top < CHILDREN) return largest;
        climb(&level);
    }
}

/* A parent changes only if the child that falls was its largest. */
void bounds_lower(struct bounds *bounds, size_t leaf, size_t value, size_t top)
{
    struct level level = leaves_of(bounds);
    const bound old = level.nodes[leaf];
    assert_that(value < old);
    level.nodes[leaf] = (bound)value;
    for (size_t node = leaf, last = top; node >= CHILDREN; node /= CHILDREN, last /= CHILDREN) {
        const bound *children = level.nodes;
        climb(&level);
        bound *parent = &level.nodes[node / CHILDREN];
        if (*parent != old) return;
        *parent = largest_from(children, node - node % CHILDREN, last);
        if (*parent == old) return;
    }
    if (bounds->root == old) bounds->root = largest_under_root(bounds, top);
}

/* Goes along a level until a node is large enough. A search backwards also stops at the unused one. */
INLINE size_t go_along(const bound *nodes, size_t node, size_t stop, direction way, size_t least)
{
    while (node != stop && nodes[node] < least && (way == AFTER || node != 0)) node += way;
    return node;
}

/* Climbs until a node on that side is large enough, and then goes down from that node. */
size_t bounds_find(const struct bounds *bounds, size_t leaf, direction way, size_t least)
{
    struct level level = leaves_of(bounds);
    const bound *below[MOST_LEVELS];
    size_t height = 0, node = leaf;
    for (; node < level.length; node /= CHILDREN) {
        const size_t first = node - node % CHILDREN;
        const size_t stop = way == AFTER ? SMALLER(first + CHILDREN, level.length) : first - 1;
        node = go_along(level.nodes, node, stop, way, least);
        if (node != stop || node == level.length) break;
        below[height++] = level.nodes;
        climb(&level);
    }
    if (node >= level.length) return NONE;
    while (height-- > 0) {
        const size_t first_child = node * CHILDREN + (way == AFTER ? 0 : CHILDREN - 1);
        node = go_along(below[height], first_child, NONE, way, least);
    }
    return node;
}

void bounds_clear(struct bounds *bounds, size_t top)
{
    bounds->root = 0;
    for (struct level level = leaves_of(bounds);; top /= CHILDREN) {
        fill_bytes(level.nodes, 0, (top + 1) * sizeof *level.nodes);
        if (top < CHILDREN) return;
        climb(&level);
    }
}
