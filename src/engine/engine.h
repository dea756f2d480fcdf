/* First fit, split and merge, for malloc, the pool and jalloc alike. format.h explains the words.
 *
 * 1. A request takes the front of the lowest run that it fits in.
 * 2. What is left over becomes a hole, if it can hold a header and a byte.
 * 3. A freed block joins the runs on both sides, though a lazy format's record takes in only what follows.
 *
 * The index only saves a search from walking: it never changes the result. Callers hold the lock.
 */
#ifndef MYMALLOC_ENGINE_H
#define MYMALLOC_ENGINE_H

#include "layout.h"

INLINE size_t leaf_of(const struct format *f, struct arena *arena, size_t offset)
{
    return offset / f->grain >> LEAF_BITS(BITMAPS(f, arena));
}

/* ---- First fit ---- */

INLINE struct extent fit_by_walking(const struct format *f, struct arena *arena, size_t start,
                                    size_t need)
{
    while (start < arena->limit) {
        size_t end = f->read_end(arena, start);
        if (UNLIKELY(end == 0)) break;
        if (f->read_is_free(arena, start)) {
            end = end_of_run(f, arena, end);
            if (fits_in(f, extent_of(start, end), need)) return extent_of(start, end);
        }
        start = f->next_hole != NULL ? f->next_hole(arena, start) : end;
    }
    return extent_of(start, start);
}

/* Tries the runs that start in one leaf of the index. If none fits, the leaf's bound was too high,
 * and is lowered to the most room that there really is. */
INLINE bool fit_in_leaf(const struct format *f, struct arena *arena, size_t leaf, size_t from,
                        size_t need, struct extent *run)
{
    struct index *index = INDEX(f, arena);
    const size_t starts = BITMAPS(f, arena) > 1 ? VACANT : EDGES;
    const size_t words = LEAF_GRAINS(BITMAPS(f, arena)) / WORD_BITS;
    size_t most = 0;
    for (size_t i = 0; i < words; i++) {
        const size_t word = leaf * words + i;
        for (bit_word bits = BITS_IN(f, arena, word)[starts]; bits != 0; bits &= bits - 1) {
            const size_t start = (word * WORD_BITS + lowest_bit(bits)) * f->grain;
            if (BITMAPS(f, arena) == 1 && (start >= index->last || !is_vacant(f, arena, start)))
                continue;
            *run = extent_of(start, edge_after(f, arena, start));
            if (fits_in(f, *run, need) && start >= from) return true;
            most = span_of(*run) > most ? span_of(*run) : most;
        }
    }
    if (from == 0) lower_bound(&index->bounds, leaf, bound_for(most < need ? most : need - 1));
    return false;
}

/* The lowest run that `need` fits in, from the block at `from` on. If there is none the result is
 * empty, and lies at the limit unless a damaged record stopped the search. */
INLINE struct extent first_fit(const struct format *f, struct arena *arena, size_t from,
                               size_t need)
{
    if (!HAS_INDEX(f)) return fit_by_walking(f, arena, from, need);
    struct index *index = INDEX(f, arena);
    const bound least = bound_for(need);
    size_t leaf = index->bounds.root >= least ? leaf_of(f, arena, from) : NONE;
    for (; leaf != NONE; leaf = find_leaf(&index->bounds, AFTER, leaf, least)) {
        struct extent run;
        if (index->bounds.nodes[leaf] >= least && fit_in_leaf(f, arena, leaf, from, need, &run))
            return run;
    }
    const struct extent last = extent_of(index->last, arena->limit);
    if (UNLIKELY(!fits_in(f, last, need))) return extent_of(arena->limit, arena->limit);
    return last;
}

/* The smallest run that `need` fits in, the lowest among equals: first fit, over and over. */
INLINE struct extent best_fit(const struct format *f, struct arena *arena, size_t need)
{
    struct extent best = extent_of(0, 0), run = best;
    do {
        run = first_fit(f, arena, run.end, need);
        if (is_empty(best) || (!is_empty(run) && span_of(run) < span_of(best))) best = run;
    } while (!is_empty(run) && run.end < arena->limit);
    return best;
}

/* ---- Keeping the index exact ---- */

enum bits { EDGE_BIT = 1, VACANT_BIT = 2, BOTH_BITS = 3 };

/* Sets or clears bits at `offset`: the caller knows which it will be. */
INLINE void flip(const struct format *f, struct arena *arena, size_t offset, enum bits bits)
{
    bit_word *words = BITS_IN(f, arena, WORD_OF(f, offset));
    const bit_word bit = only_bit(offset / f->grain);
    if (bits & EDGE_BIT) words[EDGES] ^= bit;
    if (bits & VACANT_BIT && BITMAPS(f, arena) > 1) words[VACANT] ^= bit;
}

/* If the last run is empty it starts at the limit, which may lie between two grains. */
INLINE void flip_last_edge(const struct format *f, struct arena *arena, size_t last)
{
    flip(f, arena, last + f->grain - 1, EDGE_BIT);
}

/* Tells searches that something starts at `start`, with this much room; 0 for a block. */
INLINE void announce(const struct format *f, struct arena *arena, size_t start, size_t room)
{
    raise_bound(&INDEX(f, arena)->bounds, leaf_of(f, arena, start), bound_for(room));
}

/* ---- Split ---- */

/* Cuts a block of `span` bytes out of a run, at `start`. The caller writes the block's own record.
 *
 *     | run                        |    ->    | front | block    | rest     |
 *
 * There is a front only if the block has to be aligned, and a rest only if one is worth keeping. */
INLINE struct extent split(const struct format *f, struct arena *arena, struct extent run,
                           size_t start, size_t span)
{
    const size_t rounded = start + span;
    const bool has_front = start != run.start, has_rest = rounded + f->header < run.end;
    const struct extent block = extent_of(start, has_rest ? rounded : run.end);
    const struct extent front = extent_of(run.start, start), rest = extent_of(block.end, run.end);
    if (HAS_INDEX(f) && run.end == arena->limit) {
        flip_last_edge(f, arena, INDEX(f, arena)->last = rest.start);
        announce(f, arena, block.start, 0);
    } else if (HAS_INDEX(f)) {
        flip(f, arena, run.start, VACANT_BIT);
        if (has_rest) flip(f, arena, rest.start, BOTH_BITS);
        if (has_rest) announce(f, arena, rest.start, span_of(rest));
    }
    if (has_rest) f->write(arena, rest, true);
    if (UNLIKELY(has_front)) {
        if (HAS_INDEX(f)) {
            flip(f, arena, front.start, VACANT_BIT);
            flip(f, arena, block.start, EDGE_BIT);
            announce(f, arena, front.start, span_of(front));
            announce(f, arena, block.start, 0);
        }
        f->write(arena, front, true);
    }
    return block;
}

/* ---- Merge ---- */

/* Frees a block, and returns the run that it is now part of, as far as that is known.
 *
 *     before           | hole | block | hole | hole |
 *     lazy records     | hole | hole                |    the next split rewrites the first record
 *     eager records    | hole                       |
 *     the index        | run                        |    exact either way
 */
INLINE struct extent merge(const struct format *f, struct arena *arena, struct extent block)
{
    struct extent run = block;
    if (f->eager || HAS_INDEX(f)) run.start = run_before(f, arena, block.start);
    const bool joins_previous = run.start != block.start;
    if (!HAS_INDEX(f)) {
        run.end = end_of_run(f, arena, block.end);
    } else if (block.end == INDEX(f, arena)->last) {
        run.end = arena->limit;
        flip_last_edge(f, arena, block.end);
        if (joins_previous) flip(f, arena, block.start, EDGE_BIT);
        if (joins_previous) flip(f, arena, run.start, VACANT_BIT);
        INDEX(f, arena)->last = run.start;
    } else {
        if (is_vacant(f, arena, block.end)) {
            run.end = edge_after(f, arena, block.end);
            flip(f, arena, block.end, BOTH_BITS);
        }
        if (joins_previous)
            flip(f, arena, block.start, EDGE_BIT);
        else
            flip(f, arena, block.start, VACANT_BIT);
        announce(f, arena, run.start, span_of(run));
    }
    f->write(arena, f->eager ? run : extent_of(block.start, run.end), true);
    return run;
}

#endif
