/* Finds room for a request that needs more than the usual alignment. The bytes that it skips become
 * a hole, which is there for others at once. */
#ifndef MYMALLOC_ALIGNED_H
#define MYMALLOC_ALIGNED_H

#include "quick.h"

/* After this many runs that only the alignment rules out, the search asks for one that can't miss. */
enum { ALIGNED_TRIES = 16 };

static inline size_t over_aligned_start(struct mymalloc_heap *heap, size_t start, size_t align)
{
    size_t skipped = padding((size_t)(uintptr_t)payload_at(heap, start), align);
    while (skipped != 0 && skipped <= HEADER) skipped += align; /* too few for a hole */
    return start + skipped;
}

/* The lowest run with room for `need` at an address that is a multiple of `align`, as first_fit() would give it. */
static inline struct extent fit_aligned(struct mymalloc_heap *heap, size_t need, size_t align)
{
    const size_t limit = heap->arena.limit;
    if (MYMALLOC_QUICK)
        (void)empty_quick_lists(heap); /* no list would serve the next such request */
    struct extent run = extent_of(0, 0);
    for (int tries = 0; run.end < limit; tries++) {
        const size_t asked = tries < ALIGNED_TRIES ? need : need + align + HEADER;
        if (asked > limit) break;
        run = first_fit_from(heap, run.end, asked);
        if (is_empty(run)) return run;
        if (MYMALLOC_QUICK && is_intact_run(heap, run)) make_one_hole(heap, run);
        if (over_aligned_start(heap, run.start, align) - run.start + need <= span_of(run)) {
            note_reach(heap, run.start + asked + (asked > need ? ALIGN : 0));
            return run;
        }
    }
    return extent_of(limit, limit);
}

static inline size_t find_aligned_room(struct mymalloc_heap *heap, size_t need, size_t align,
                                       struct extent *run)
{
    *run = fit_aligned(heap, need, align);
    return over_aligned_start(heap, run->start, align);
}

#endif
