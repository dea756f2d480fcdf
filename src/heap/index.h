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
#ifndef MYMALLOC_INDEX_H
#define MYMALLOC_INDEX_H

#include "block.h"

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

/* What starts at a cell. The values are its two bits. */
enum state { STATE_NOTHING, STATE_LIVE, STATE_RUN, STATE_HELD };

struct cells {
    struct heap_memory memory; /* all zero for the pool, which has no headers and no alignment */
    bit_word *taken, *freed;   /* the same, if it is compact */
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
INTERNAL void cells_open(struct cells *index, const struct index_tables *tables, size_t cells);

/* Makes it one run again. */
INTERNAL void cells_clear(struct cells *index);

/* ---- Questions, about cells before `last` ---- */

INTERNAL_INLINE enum state cells_state(const struct cells *index, size_t cell);
INTERNAL_INLINE size_t cells_edge_after(const struct cells *index, size_t cell);

/* `cell` may be `last` too, but not 0. */
INTERNAL_INLINE size_t cells_edge_before(const struct cells *index, size_t cell);

/* The start of the run that ends at the edge `cell`, or `cell` itself if none does. */
INTERNAL_INLINE size_t cells_run_before(const struct cells *index, size_t cell);

/* The lowest run from `from` on that `need` bytes fit in, leaving the last run aside; or none. */
INTERNAL_INLINE struct extent cells_first_fit(const struct cells *index, size_t from, size_t need);

/* The largest need for which that finds one. */
INTERNAL size_t cells_most_room(const struct cells *index);

/* ---- Changes. For a compact index, the headers in `run` must already say what is left. ---- */

/* Makes part of a run, which may be the last, a live block. */
INTERNAL_INLINE void cells_take(struct cells *index, struct extent run, struct extent block);

/* Frees a live or held block, and returns the run that it is now part of. The last ends at NONE. */
INTERNAL_INLINE struct extent cells_give(struct cells *index, struct extent block);

INTERNAL_INLINE void cells_set_held(struct cells *index, size_t cell, bool is_held);

/* The engine knows what is where in an arena: it finds the first run that fits, takes a block from
 * it, and gives one back. It writes no header.
 *
 * There are two, which give the same answers. index_index.c asks the index, in logarithmic time.
 * index_walk.c, for MYMALLOC_INDEX=0, walks the headers, and stops at the first that is damaged.
 */

#if MYMALLOC_INDEX
struct index {
    struct cells cells;
};
INLINE const struct heap_memory *index_memory(const struct index *index)
{
    return &index->cells.memory;
}
#else
struct index {
    struct heap_memory memory;
};
INLINE const struct heap_memory *index_memory(const struct index *index) { return &index->memory; }
#endif

/* Whether its answers hold whatever has been written over the headers. */
enum { INDEX_SURVIVES_DAMAGE = MYMALLOC_INDEX };

/* The lengths of its tables, for a heap of `size` bytes. */
#define ENGINE_CELLS(size) DIVIDE_UP((uint32_t)(size)-MAGIC_SIZE, GRAIN)
#define ENGINE_WORDS(size, compact) (MYMALLOC_INDEX ? INDEX_WORDS(ENGINE_CELLS(size), compact) : 0)
#define ENGINE_NODES(size, compact) (MYMALLOC_INDEX ? INDEX_NODES(ENGINE_CELLS(size), compact) : 0)

/* Each makes the arena one run. The first is for an engine that is zeroed. */
INTERNAL void index_open(struct index *index, struct heap_memory memory,
                         const struct index_tables *tables);
INTERNAL void index_clear(struct index *index);

/* ---- For malloc and free ---- */

/* The lowest run that `need` fits in, from the block at `from` on. If there is none the result is
 * empty, and lies at the limit unless a damaged header stopped the search. */
INTERNAL_INLINE struct extent index_first_fit(const struct index *index, size_t from, size_t need);

/* Makes part of a run a live block. The headers in the run already say so. */
INTERNAL_INLINE void index_take(struct index *index, struct extent run, struct extent block);

/* Frees a live or held block, and returns the end of the run that it is now part of. */
INTERNAL_INLINE size_t index_give(struct index *index, struct extent block);

/* Starts or stops holding a block. The caller sees to its use byte. */
INTERNAL_INLINE void index_set_held(struct index *index, size_t start, bool is_held);

/* The end of the block at `offset`, if one in this state starts there and its header has the right
 * size; otherwise 0. `offset` may be any number. A payload that looks like a header is not believed. */
INTERNAL_INLINE size_t index_validate(const struct index *index, uintptr_t offset,
                                      enum state state);

/* Whether a run's first header is as we left it. */
INTERNAL_INLINE bool index_is_intact_run(const struct index *index, struct extent run);

/* Whether the low size byte at `start`, where a block or run starts, has been written over. An
 * overrun meets that byte first, and it is never 0 if spans are multiples of 4. */
INTERNAL_INLINE bool index_is_written_over(const struct index *index, size_t start);

/* ---- For all else. `start` is that of a block or run. ---- */

INTERNAL enum state index_state(const struct index *index, size_t start);

/* Where it ends; `start` itself if its header is damaged and nothing else knows. */
INTERNAL size_t index_end(const struct index *index, size_t start);

/* The start of the block or run that covers `offset`, or NONE if a damaged header is in the way.
 * To a walk, a run's later holes are runs too. */
INTERNAL size_t index_start_of(const struct index *index, size_t offset);

/* The start of the run that ends at `end`, a block's start or the limit; or `end` if none does. */
INTERNAL size_t index_run_before(const struct index *index, size_t end);

/* The largest need that fits anywhere, or NONE if only a walk can tell. */
INTERNAL size_t index_most_room(const struct index *index);

#endif
