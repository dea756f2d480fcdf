#include "bounds.h"

enum { CHILDREN = 16, MOST_LEVELS = 7 };

void bounds_raise(struct bounds *bounds, size_t leaf, size_t value)
{
    bound *level = bounds->nodes;
    for (size_t node = leaf, length = bounds->leaves; level[node] < value; node /= CHILDREN) {
        level[node] = (bound)value;
        if (length <= CHILDREN) {
            if (bounds->root < value) bounds->root = (bound)value;
            return;
        }
        level += length;
        length = DIVIDE_UP(length, CHILDREN);
    }
}

static inline size_t largest_sibling(const bound *level, size_t node, size_t top)
{
    const size_t last = SMALLER(node | (CHILDREN - 1), top);
    size_t largest = 0;
    for (node -= node % CHILDREN; node <= last; node++) largest = LARGER(largest, level[node]);
    return largest;
}

/* A parent changes only if the child that falls was its largest. */
void bounds_lower(struct bounds *bounds, size_t leaf, size_t value, size_t top)
{
    bound *level = bounds->nodes;
    const size_t old = level[leaf];
    assert_that(value < old);
    level[leaf] = (bound)value;
    for (size_t node = leaf, length = bounds->leaves;; node /= CHILDREN, top /= CHILDREN) {
        bound *parent = length <= CHILDREN ? &bounds->root : level + length + node / CHILDREN;
        if (*parent != old) return;
        *parent = (bound)largest_sibling(level, node, top);
        if (*parent == old || length <= CHILDREN) return;
        level += length;
        length = DIVIDE_UP(length, CHILDREN);
    }
}

/* Climbs until a node on that side is large enough, and then goes down from that node. */
size_t bounds_find(const struct bounds *bounds, size_t leaf, direction way, size_t least)
{
    const size_t first_child = way == AFTER ? 0 : CHILDREN - 1;
    size_t lengths[MOST_LEVELS], height = 0, length = bounds->leaves, node = leaf;
    const bound *level = bounds->nodes;
    while (node < length && level[node] < least) {
        node += way;
        if (node % CHILDREN != first_child || node >= length) continue;
        node /= CHILDREN;
        level += length;
        lengths[height++] = length;
        length = DIVIDE_UP(length, CHILDREN);
    }
    if (node >= length) return NONE;
    while (height > 0) {
        level -= lengths[--height];
        for (node = node * CHILDREN + first_child; level[node] < least;) node += way;
    }
    return node;
}

void bounds_clear(struct bounds *bounds, size_t top)
{
    bound *level = bounds->nodes;
    bounds->root = 0;
    for (size_t length = bounds->leaves;; length = DIVIDE_UP(length, CHILDREN), top /= CHILDREN) {
        fill_bytes(level, 0, (top + 1) * sizeof *level);
        if (length <= CHILDREN) return;
        level += length;
    }
}
