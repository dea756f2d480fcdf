/* A tree of upper bounds, which finds the nearest leaf whose bound is large enough.
 *
 *     root                  90
 *     level 1      40       90       0   ...      each node is at least its GROUP children
 *     leaves    8 40 0 .. 90 0 12 ..
 *
 * A bound may be too high, but never too low. Raising a leaf raises the nodes above it. Lowering a
 * leaf does not; a search that climbs out of a group lowers the parent to fit it. So each wasted
 * step is paid for by an earlier call.
 */
#ifndef MYMALLOC_BOUNDS_H
#define MYMALLOC_BOUNDS_H

#include "../platform/bits.h"

#define NONE ((size_t)-1)

typedef int16_t bound;

/* Zeroed nodes and a root of 0 are an empty tree. */
struct bounds {
    bound *nodes;     /* the leaves, then each level above them, all in whole groups */
    size_t last_leaf; /* one less than the number of leaves */
    bound root;
};

enum { GROUP_BITS = GROUP == 16 ? 4 : 3 };

/* The number of nodes on a level, and in a whole tree of up to 2^27 leaves. */
#define LEVEL_LENGTH(last_leaf, level) ((((last_leaf) >> (level)*GROUP_BITS) | (GROUP - 1)) + 1)
#define UPPER_LENGTH(last, level) ((last) >> (level)*GROUP_BITS ? LEVEL_LENGTH(last, level) : 0)
#define TREE_LENGTH(last)                                                    \
    (LEVEL_LENGTH(last, 0) + UPPER_LENGTH(last, 1) + UPPER_LENGTH(last, 2) + \
     UPPER_LENGTH(last, 3) + UPPER_LENGTH(last, 4) + UPPER_LENGTH(last, 5) + \
     UPPER_LENGTH(last, 6) + UPPER_LENGTH(last, 7) + UPPER_LENGTH((last) >> GROUP_BITS, 7))

/* The bound for `room` bytes: at least 1, and never less for more room. It is exact below 16 KiB.
 * Above that it keeps the ten leading bits, as a floating-point number would. */
INLINE bound bound_for(size_t room)
{
    if (LIKELY(room < 0x4000)) return (bound)(room + 1);
    const size_t shift = highest_bit(room) - 9;
    return (bound)(0x4001 + (shift - 6) * 512 + (room >> shift));
}

INLINE void raise_bound(struct bounds *bounds, size_t leaf, bound value)
{
    bound *level = bounds->nodes;
    if (level[leaf] >= value) return;
    level[leaf] = value;
    for (size_t node = leaf, last = bounds->last_leaf; last >= GROUP; last /= GROUP) {
        level += LEVEL_LENGTH(last, 0);
        if (level[node /= GROUP] >= value) return;
        level[node] = value;
    }
    if (bounds->root < value) bounds->root = value;
}

INLINE void lower_bound(struct bounds *bounds, size_t leaf, bound value)
{
    bounds->nodes[leaf] = value;
}

/* The nearest leaf on one side of `leaf` whose bound is at least `least`, or NONE. It climbs until
 * a node on that side is large enough, and then goes down from that node. */
INLINE size_t find_leaf(struct bounds *bounds, direction side, size_t leaf, bound least)
{
    bound *level = bounds->nodes;
    for (size_t first = leaf - leaf % GROUP, place = leaf % GROUP, height = 0;;) {
        place = find_in_group(level + first, side, place, least);
        if (place < GROUP) {
            if (height-- == 0) return first + place;
            level -= LEVEL_LENGTH(bounds->last_leaf, height);
            first = (first + place) * GROUP;
            place = side == AFTER ? NONE : GROUP;
            continue;
        }
        const size_t length = LEVEL_LENGTH(bounds->last_leaf, height), above = first / GROUP;
        bound *parent = length == GROUP ? &bounds->root : level + length + above;
        *parent = largest_of(level + first);
        if (length == GROUP) return NONE;
        height++;
        level += length;
        place = above % GROUP;
        first = above - place;
    }
}

#endif
