/* A tree of numbers, in which each node equals the largest of its 16 children. It finds the nearest
 * leaf that is large enough, and the root is the largest leaf of all.
 *
 *     root                    90
 *     level 1        -        90        12   ...
 *     leaves     8 40 0 ..  90 0 7 ..  0 12 ..
 *
 * The first 16 nodes of each level hang from the root itself, so the first node above them is not used.
 * A call then takes time in proportion to the logarithm of its leaf's number, however large the tree is.
 * Some are told of a leaf, `top`, beyond which all are 0, and don't look further.
 */
#ifndef MYMALLOC_BOUNDS_H
#define MYMALLOC_BOUNDS_H

#include "../header/layout.h"

#if SIZE_MAX > 0xFFFF
typedef uint32_t bound;
#else
typedef size_t bound;
#endif

/* With zeroed nodes and a root of 0, every leaf is 0. */
struct bounds {
    bound *nodes; /* the leaves, and then each level above them that has more than one node */
    bound leaves; /* how many there are */
    bound root;
};

/* The number of nodes in a tree of up to 2^28 leaves. */
#define BOUNDS_LEVEL(last, height) ((last) >> 4 * (height) ? ((last) >> 4 * (height)) + 1 : 0)
#define BOUNDS_ABOVE(last)                                                   \
    (BOUNDS_LEVEL(last, 1) + BOUNDS_LEVEL(last, 2) + BOUNDS_LEVEL(last, 3) + \
     BOUNDS_LEVEL(last, 4) + BOUNDS_LEVEL(last, 5) + BOUNDS_LEVEL(last, 6))
#define BOUNDS_LENGTH(leaves) ((leaves) + BOUNDS_ABOVE((uint32_t)(leaves)-1))

/* Makes a leaf at least `value`. */
INTERNAL_INLINE void bounds_raise(struct bounds *bounds, size_t leaf, size_t value);

/* Sets a leaf to `value`, which is less than it was. */
INTERNAL_INLINE void bounds_lower(struct bounds *bounds, size_t leaf, size_t value, size_t top);

/* The nearest leaf that is at least `least`, going one way from `leaf` itself; or NONE. For a
 * search BEFORE, leaf 0 must be one. */
INTERNAL_INLINE size_t bounds_find(const struct bounds *bounds, size_t leaf, direction way,
                                   size_t least);

/* Makes every leaf 0. */
INTERNAL void bounds_clear(struct bounds *bounds, size_t top);

#endif
