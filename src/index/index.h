/* The index: where the blocks and the runs of holes are. It lies outside the heap, so no write past
 * a block can reach it. It has two bitmaps, each with a bit for every grain (usually 4 bytes):
 *
 *     heap     | hole | hole    | block | block     | hole    | block | hole            |
 *     edges      1                1       1           1         1       1
 *     vacant     1                                    1                 ^ last
 *
 * `edges` is set where a block or a run starts, so the next set bit gives its length. `vacant` is
 * set where a run starts. The run at the heap's end, which may be empty, is known by `last` instead.
 *
 * Every 64 grains have a leaf in a tree of bounds. Leaving the last run aside, a leaf's bound is at
 * least the room in any run that starts there, and at least 1 if anything starts there. So the tree
 * leads a search to the runs that may fit, and from one end of a long block to the other.
 */
#ifndef MYMALLOC_INDEX_H
#define MYMALLOC_INDEX_H

#include "bounds.h"

/* The bitmaps are woven together: a word of each, by turns. A third is for the heap's own use. A heap
 * with no memory to spare has only the first, and its headers say what is free. */
enum { EDGES, VACANT, HELD_BITS };

struct index {
    bit_word *words;
    size_t last; /* the offset of the last run; the heap's limit if that run is empty */
    struct bounds bounds;
    unsigned char bitmaps;
};

/* The grains under one leaf. A heap that saves on the second bitmap saves on the tree as well. */
#define LEAF_BITS(bitmaps) (7 - (bitmaps) / 2)
#define LEAF_GRAINS(bitmaps) (128U >> (bitmaps) / 2)

/* The lengths of one bitmap and of the tree, for so many grains. An edge may lie at the very end. */
#define BITMAP_LENGTH(grains) (((uint32_t)(grains) / 128 + 1) * (128 / WORD_BITS))
#define LAST_LEAF(grains, bitmaps) (((uint32_t)(grains)-1) / LEAF_GRAINS(bitmaps))
#define BOUNDS_LENGTH(grains, bitmaps) TREE_LENGTH(LAST_LEAF(grains, bitmaps))

/* For a heap that is one run. The index and its tables are zeroed. */
INLINE void open_index(struct index *index, bit_word *words, unsigned bitmaps, bound *nodes,
                       size_t grains)
{
    index->words = words;
    index->bounds.nodes = nodes;
    index->bounds.last_leaf = (size_t)LAST_LEAF(grains, bitmaps);
    index->bitmaps = (unsigned char)bitmaps;
    words[EDGES] = 1;
}

/* The nearest word of `edges` that is not 0, from `word` on; NONE if only the last run's is left. */
RARE size_t find_far_word(struct index *index, direction side, size_t word)
{
    const size_t words = LEAF_GRAINS(index->bitmaps) / WORD_BITS;
    const size_t entry = side == AFTER ? 0 : words - 1;
    for (size_t empty = 0; index->words[word * index->bitmaps + EDGES] == 0; word += side) {
        if (word % words == entry) empty = 0;
        if (++empty < words) continue;
        lower_bound(&index->bounds, word / words, 0); /* that whole leaf is empty */
        const size_t leaf = find_leaf(&index->bounds, side, word / words, 1);
        if (leaf == NONE) return NONE;
        word = leaf * words + entry - side;
    }
    return word;
}

#endif
