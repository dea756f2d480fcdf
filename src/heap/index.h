/* The index says where the blocks and the runs are: it finds the first run that fits, takes a block
 * from it, and frees one again. It writes no header.
 *
 * It lies outside the heap, so no write past a block can reach it. Two bitmaps have a bit for every
 * GRAIN bytes:
 *
 *     heap     | hole | hole    | live  | held      | hole    | live  | hole            |
 *     taken                       1       1                     1       1
 *     freed      1                        1           1                 ^ last
 *
 * An offset with either bit is an edge, and the next edge says where its block or run ends. The run at
 * the heap's end, which may be empty, is known by `last`. It is marked as taken, so that every search
 * for an edge ends, and no search for a run finds it.
 *
 * Each stretch of the heap has a leaf in a max-tree. The leaf is the largest need that fits in a run
 * which starts there; with no such run it is 1 if the stretch has an edge, and otherwise 0. So the tree
 * leads straight to the first run that fits, and from one end of a long block to the other.
 *
 * A compact index, for a heap with no memory to spare, has one bitmap for both and longer stretches. It
 * asks the header what starts at an edge.
 *
 * With MYMALLOC_INDEX=0 there are no bitmaps and no tree. walk.c then takes the place of index.c, and
 * gives the same answers by walking the headers, as far as the first that is damaged.
 */
#ifndef MYMALLOC_INDEX_H
#define MYMALLOC_INDEX_H

#include "block.h"
#include "max_tree.h"

struct index {
    struct heap_memory memory;
#if MYMALLOC_INDEX
    bit_word *taken, *freed; /* the same, if the index is compact */
    struct max_tree tree;
    size_t last;
#endif
};

INLINE bool index_is_compact(const struct index *index)
{
#if MYMALLOC_INDEX
    return UNLIKELY(index->taken == index->freed);
#else
    (void)index;
    return false;
#endif
}

/* What starts at an edge. */
enum state { STATE_LIVE, STATE_RUN, STATE_HELD };

/* ---- Starting ---- */

/* The bytes of heap that one word of a bitmap covers, and one leaf. Firmware has less RAM for leaves. */
#define WORD_SPAN ((size_t)WORD_BITS * GRAIN)
#define STRETCH(is_compact) ((size_t)((is_compact) ? 256 : MYMALLOC_HOSTED ? 64 : 128) * GRAIN)

/* The lengths of the tables, for a heap of `size` bytes. The last edge may lie just past the limit. */
#define INDEX_END(size) (DIVIDE_UP((uint32_t)(size)-MAGIC_SIZE, GRAIN) * GRAIN)
#define BITMAP_WORDS(size) (MYMALLOC_INDEX ? INDEX_END(size) / WORD_SPAN + 1 : 0)
#define INDEX_LEAVES(size, is_compact) (INDEX_END(size) / STRETCH(is_compact) + 1)
#define INDEX_NODES(size, is_compact) \
    (MYMALLOC_INDEX ? TREE_NODES(INDEX_LEAVES(size, is_compact)) : 0)

struct index_tables {
    bit_word *taken, *freed; /* BITMAP_WORDS each; the same for a compact index */
    byte_count *nodes;
    size_t leaves;
};

/* Makes the memory one run. The index has been given its memory; all else in it and its tables is 0. */
INTERNAL void index_open(struct index *index, const struct index_tables *tables);

/* Makes the memory one run again. */
INTERNAL void index_clear(struct index *index);

/* ---- For malloc and free ---- */

/* The lowest run that `need` fits in, from the block at `from` on. If there is none the result is
 * empty, and lies at the limit unless a damaged header stopped a walk. */
INTERNAL_INLINE struct extent index_first_fit(const struct index *index, size_t from, size_t need);

/* Makes part of a run a live block. The caller has written the headers of the holes that are left. */
INTERNAL_INLINE void index_take(struct index *index, struct extent run, struct extent block);

/* Frees a live block, and returns the end of the run that it is now part of. */
INTERNAL_INLINE size_t index_free(struct index *index, struct extent block);

/* Turns a live block into a held one, or back. The caller sees to its use byte. */
INTERNAL_INLINE void index_set_held(struct index *index, size_t start, bool holds);

/* Whether a live block starts at `offset`, which may be any number, and its header has the right size.
 * Fills in `*block`. A payload that looks like a header is not believed. The caller checks the use byte. */
INTERNAL_INLINE bool index_validate(const struct index *index, uintptr_t offset,
                                    struct extent *block);

/* Whether a held block lies from `start`, which may be any number, to `end`, as its header says. */
INTERNAL_INLINE bool index_is_held(const struct index *index, size_t start, size_t end);

/* Whether a run's first header is as we left it. */
INTERNAL_INLINE bool index_is_intact_run(const struct index *index, struct extent run);

/* Whether the low size byte at `start`, where a block or run starts, has been written over. An
 * overrun meets that byte first, and it is never 0 if spans are multiples of 4. */
INTERNAL_INLINE bool index_is_written_over(const struct index *index, size_t start);

/* ---- For all else. `start` is that of a block or run. ---- */

INTERNAL enum state index_state(const struct index *index, size_t start);

/* Where the block or run ends; `start` itself if its header is damaged and there is no index. */
INTERNAL_INLINE size_t index_end(const struct index *index, size_t start);

/* The start of the block or run that covers `offset`, or NONE if a damaged header stops a walk. To a
 * walk, a run's later holes are runs too. */
INTERNAL size_t index_start_of(const struct index *index, size_t offset);

/* The start of the run that ends at `end`, a block's start or the limit; or `end` if none does. */
INTERNAL size_t index_run_before(const struct index *index, size_t end);

/* The largest need that fits anywhere, or NONE if only a walk can tell. */
INTERNAL size_t index_most_room(const struct index *index);

#endif
