/* The index: where the blocks and the runs are. It lies outside the heap, so no write past a block can
 * reach it. It counts in cells, which are GRAIN bytes for malloc and single bytes for the pool, and
 * has two bits for each:
 *
 *     heap     | hole | hole    | live  | held      | hole    | live  | hole            |
 *     taken                       1       1                     1       1
 *     freed      1                        1           1                 ^ last
 *
 * A cell with either bit is an edge, and the next edge says where its block or run ends. The run at
 * the heap's end, which may be empty, is known by `last`. It is marked as taken, so that every search
 * for an edge ends, and no search for a run finds it.
 *
 * Each stretch of cells has a leaf in a tree of bounds. The leaf is 0 if the stretch has no edge, and
 * otherwise 1 more than the largest need that fits in a run that starts there. So the tree leads
 * straight to the first run that fits, and from one end of a long block to the other.
 *
 * A compact index, for a heap with no memory to spare, keeps both bits in one, and has longer
 * stretches. It asks the headers what starts at an edge.
 */
#ifndef MYMALLOC_INDEX_H
#define MYMALLOC_INDEX_H

#include "bounds.h"

/* What starts at a cell. The values are its two bits. */
enum state { STATE_NOTHING, STATE_LIVE, STATE_RUN, STATE_HELD };

struct index {
    struct arena arena;      /* all zero for the pool, which has no headers and no alignment */
    bit_word *taken, *freed; /* the same, if it is compact */
    struct bounds bounds;
    size_t last;
};

/* The lengths of the two tables. Firmware has less RAM to spend on the tree. */
#define INDEX_STRETCH(is_compact) ((is_compact) ? 256U : MYMALLOC_HOSTED ? 64U : 128U)
#define INDEX_WORDS(cells, is_compact) (((cells) / WORD_BITS + 1) * ((is_compact) ? 1 : 2))
#define INDEX_LEAVES(cells, is_compact) ((cells) / INDEX_STRETCH(is_compact) + 1)
#define INDEX_NODES(cells, is_compact) BOUNDS_LENGTH(INDEX_LEAVES(cells, is_compact))

struct index_tables {
    bit_word *words; /* zeroed, like the nodes */
    bound *nodes;
    bool is_compact;
};

/* Sets up a zeroed index as one run of so many cells. */
INTERNAL void index_open(struct index *index, const struct index_tables *tables, size_t cells);

/* Makes it one run again. */
INTERNAL void index_clear(struct index *index);

/* ---- Questions, about cells before `last` ---- */

INTERNAL_INLINE enum state index_state(const struct index *index, size_t cell);
INTERNAL_INLINE size_t index_edge_after(const struct index *index, size_t cell);

/* `cell` may be `last` too, but not 0. */
INTERNAL_INLINE size_t index_edge_before(const struct index *index, size_t cell);

/* The start of the run that ends at the edge `cell`, or `cell` itself if none does. */
INTERNAL_INLINE size_t index_run_before(const struct index *index, size_t cell);

/* The lowest run from `from` on that `need` bytes fit in, leaving the last run aside; or none. */
INTERNAL_INLINE struct extent index_first_fit(const struct index *index, size_t from, size_t need);

/* The largest need for which that finds one. */
INTERNAL size_t index_most_room(const struct index *index);

/* ---- Changes. For a compact index, the headers in `run` must already say what is left. ---- */

/* Makes part of a run, which may be the last, a live block. */
INTERNAL_INLINE void index_take(struct index *index, struct extent run, struct extent block);

/* Frees a live or held block, and returns the run that it is now part of. The last ends at NONE. */
INTERNAL_INLINE struct extent index_give(struct index *index, struct extent block);

INTERNAL_INLINE void index_set_held(struct index *index, size_t cell, bool is_held);

#endif
