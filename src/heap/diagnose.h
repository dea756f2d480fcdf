/* Says why a call failed. Each function fills in a report, and returns true if it has mended
 * something, so that the call is worth another try. */
#ifndef MYMALLOC_DIAGNOSE_H
#define MYMALLOC_DIAGNOSE_H

#include "../report/verdict.h"
#include "damage.h"

/* Examines the first damaged header from the block `at` on. */
INLINE enum finding examine_headers(struct mymalloc_heap *heap, size_t at,
                                    struct mymalloc_error *error)
{
    while (at < heap->arena.limit && is_intact(heap, at)) at += true_span(heap, at);
    if (MYMALLOC_INDEX) index_of(heap)->suspect = at < heap->arena.limit ? at : NONE;
    return at < heap->arena.limit ? examine(heap, at, error) : NOTHING;
}

/* For a pointer that prove() turned down. */
COLD bool diagnose_pointer(struct mymalloc_heap *heap, const void *pointer,
                           struct mymalloc_error *error)
{
    size_t at = 0;
    enum verdict verdict = judge(&packed, &heap->arena, pointer, &at);
    if (verdict == UNREADABLE) return examine_headers(heap, 0, error) == MENDED;
    if (verdict == INTERIOR && is_cached(heap, at)) verdict = FREED;
    const bool exact = verdict == INTERIOR && pointer == heap->arena.base + at;
    if (verdict != FOREIGN && (exact || !is_intact(heap, at))) {
        const bool mended = examine(heap, at, error) == MENDED;
        if (error->kind == MYMALLOC_OVERRUN && error->block == pointer) forgive(heap, at);
        return mended;
    }
    error->kind = kind_for(verdict);
    error->block = pointer;
    if (verdict == INTERIOR) {
        error->offset = (const unsigned char *)pointer - (heap->arena.base + at);
        blame(heap, at, error);
    }
    return false;
}

/* The figures for a failed request, in logarithmic time if there is an index.
 * Returns where the free memory at the heap's end starts. */
INLINE size_t measure_room(struct mymalloc_heap *heap, struct mymalloc_error *error)
{
    if (!MYMALLOC_INDEX) {
        size_t top = 0;
        const struct mymalloc_stats stats = survey(heap, &top);
        error->free_bytes = stats.free_bytes;
        error->largest_free = stats.largest_free;
        return top;
    }
    size_t fits = HEADER, fails = heap->arena.limit + 1;
    while (fails - fits > 1) {
        const size_t need = fits + (fails - fits) / 2;
        const struct piece hole = find_hole(heap, 0, need);
        if (hole.at == NONE)
            fails = need;
        else
            fits = room_in(&packed, hole.at, hole.span);
    }
    error->free_bytes = size_in(heap->arena.limit - index_of(heap)->used);
    error->largest_free = size_in(fits);
    return index_of(heap)->guide.tail;
}

/* For a request that found no room. A damaged header may have hidden some. */
COLD bool diagnose_request(struct mymalloc_heap *heap, size_t size, struct mymalloc_error *error)
{
    if (!MYMALLOC_INDEX || index_of(heap)->suspect != NONE) {
        const size_t from = MYMALLOC_INDEX ? holder_of(heap, index_of(heap)->suspect) : 0;
        const enum finding finding = examine_headers(heap, from, error);
        if (finding != NOTHING) return finding == MENDED;
    }
    error->kind = MYMALLOC_NO_MEMORY;
    error->size = size;
    const size_t top = measure_room(heap, error);
    const size_t need = need_for(size < LARGEST_HEAP ? size : LARGEST_HEAP);
    note_reach(heap, top + lead_for(&packed, top, need) + need);
    return false;
}

#endif
