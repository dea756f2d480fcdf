/* The guide tells a search where the holes are not, so that it need not walk.
 *
 * An arena is cut into segments of 64 grains, and 16 segments make a region. A segment has a
 * one-byte hint and a region a leaf of the tree. Both are upper bounds on the room in any run of
 * holes that starts there, except that the two largest hints stand for "large" and "unbounded".
 *
 * The tail, a hole at the arena's end, needs no bound: it is tried last, and is cut and grown
 * without touching the tree. A region in which any block starts has a bound of at least 1, so the
 * tree also leads from one end of a long block to the other.
 */
#ifndef MYMALLOC_GUIDE_H
#define MYMALLOC_GUIDE_H

#include "tree.h"

enum { REGION_SEGMENTS = 16, LARGE_HINT = 254, UNBOUNDED_HINT = 255 };

struct guide {
    size_t tail;   /* the last block if it is free, else the arena's limit */
    size_t lowest; /* a block, or the limit, with no hole before it */
    uint8_t *hints;
    struct tree tree;
};

/* The regions in an arena of `bytes`, and the bounds that hold their tree and hints. */
#define REGIONS(bytes, segment) DIVIDE_UP((uint32_t)(bytes), (uint32_t)(segment)*REGION_SEGMENTS)
#define GUIDE_BOUNDS(regions) (TREE_NODES(regions) + (regions) * (REGION_SEGMENTS / sizeof(bound)))

/* For an arena that is one hole. `memory` is GUIDE_BOUNDS(regions) zeroed bounds. */
INLINE void guide_init(struct guide *guide, bound *memory, size_t regions)
{
    guide->tail = guide->lowest = 0;
    guide->hints = (uint8_t *)(memory + TREE_NODES((uint32_t)regions));
    tree_init(&guide->tree, memory, regions);
    tree_raise(&guide->tree, 0, 1);
}

HOT uint8_t hint_for(size_t room)
{
    return (uint8_t)(room < LARGE_HINT ? room : (size_t)LARGE_HINT);
}

HOT void guide_raise(struct guide *guide, size_t segment, size_t room)
{
    if (guide->hints[segment] >= room) return;
    if (guide->hints[segment] < LARGE_HINT) guide->hints[segment] = hint_for(room);
    tree_raise(&guide->tree, segment / REGION_SEGMENTS, (bound)room);
}

/* For a run that is not worth measuring. The next search to pass will. */
HOT void guide_unbound(struct guide *guide, size_t segment)
{
    if (guide->hints[segment] == UNBOUNDED_HINT) return;
    guide->hints[segment] = UNBOUNDED_HINT;
    tree_raise(&guide->tree, segment / REGION_SEGMENTS, UNBOUNDED);
}

/* A bit for each segment of a region that may have room for `need`. */
HOT unsigned guide_segments(const struct guide *guide, size_t region, size_t need)
{
    return byte_mask_at_least(guide->hints + region * REGION_SEGMENTS, hint_for(need));
}

/* After a search of every likely segment of a region, which saw no more room than `most`. */
HOT void guide_lower(struct guide *guide, size_t region, size_t most)
{
    const uint8_t *hints = guide->hints + region * REGION_SEGMENTS;
    uint8_t largest = 1;
    for (size_t i = 0; i < REGION_SEGMENTS; i++) largest = hints[i] > largest ? hints[i] : largest;
    tree_lower(&guide->tree, region, (bound)(most > largest ? most : largest));
}

/* The nearest segment on one side of `segment` in which a block starts, or NONE. `occupied` says
 * whether one does, for any segment of a region. */
HOT size_t guide_neighbour(struct guide *guide, enum direction direction, size_t segment,
                           bool (*occupied)(const void *records, size_t segment),
                           const void *records)
{
    const size_t step = direction == AFTER ? 1 : (size_t)-1;
    const size_t edge = direction == AFTER ? 0 : REGION_SEGMENTS - 1;
    for (bool seen_whole = false;; seen_whole = true) {
        size_t region = segment / REGION_SEGMENTS;
        while ((segment += step) % REGION_SEGMENTS != edge)
            if (occupied(records, segment)) return segment;
        for (size_t i = 0; seen_whole && i < REGION_SEGMENTS; i++)
            guide->hints[region * REGION_SEGMENTS + i] = 0;
        if (seen_whole) tree_lower(&guide->tree, region, 0);
        if ((region = tree_find(&guide->tree, direction, region, 1)) == NONE) return NONE;
        segment = region * REGION_SEGMENTS + edge;
        if (occupied(records, segment)) return segment;
    }
}

#endif
