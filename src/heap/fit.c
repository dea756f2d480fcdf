#include "fit.h"

#include "ledger.h"
#include "quick.h"

/* The smallest run that `need` fits in, the lowest among equals: first fit, over and over. */
INLINE struct extent best_fit(const struct mymalloc_heap *heap, size_t need)
{
    struct extent best = extent_of(0, 0), run = best;
    do {
        run = engine_first_fit(&heap->engine, run.end, need);
        if (is_empty(best) || (!is_empty(run) && span_of(run) < span_of(best))) best = run;
    } while (!is_empty(run) && run.end < limit_of(heap));
    return best;
}

/* True if the quick lists held too much for a request to take from `run`, and have been emptied. */
INLINE bool stop_hoarding(struct mymalloc_heap *heap, struct extent run, size_t need)
{
    const struct extent wanted = extent_of(run.start, aligned_start(run.start, need) + need);
    if (is_empty(run) || !quick_is_hoarding(heap, wanted)) return false;
    if (!engine_is_intact_run(&heap->engine, run)) return false;
    ledger_note_reach(heap, wanted.end); /* a smaller heap would fail */
    return quick_empty(heap);
}

/* ---- More than the usual alignment ---- */

/* After this many runs that only the alignment rules out, the search asks for one that can't miss. */
enum { ALIGNED_TRIES = 16 };

static size_t over_aligned_start(const struct mymalloc_heap *heap, size_t start, size_t align)
{
    size_t skipped = padding((size_t)(uintptr_t)payload_at(heap, start), align);
    while (skipped != 0 && skipped <= HEADER) skipped += align; /* too few for a hole */
    return start + skipped;
}

RARE static size_t find_aligned(struct mymalloc_heap *heap, size_t need, size_t align,
                                struct extent *run)
{
    (void)quick_empty(heap); /* no list would serve the next such request */
    *run = extent_of(0, 0);
    for (int tries = 0; run->end < limit_of(heap); tries++) {
        const size_t asked = tries < ALIGNED_TRIES ? need : need + align + HEADER;
        if (asked > limit_of(heap)) break;
        *run = engine_first_fit(&heap->engine, run->end, asked);
        if (is_empty(*run)) return run->start;
        const size_t start = over_aligned_start(heap, run->start, align);
        if (start - run->start + need > span_of(*run)) continue;
        ledger_note_reach(heap, run->start + asked + (asked > need ? ALIGN : 0));
        return start;
    }
    *run = extent_of(limit_of(heap), limit_of(heap));
    return run->start;
}

size_t fit_alignment(size_t size, size_t align)
{
    const bool is_usual = size >= LARGEST_HEAP || align <= alignment_for(need_for(size));
    return is_usual ? (size_t)USUAL_ALIGNMENT : align;
}

/* ---- Any request ---- */

size_t fit_find(struct mymalloc_heap *heap, size_t need, size_t align, struct extent *run)
{
    if (align != USUAL_ALIGNMENT) return find_aligned(heap, need, align, run);
    do *run = MYMALLOC_BEST_FIT ? best_fit(heap, need) : engine_first_fit(&heap->engine, 0, need);
    while (stop_hoarding(heap, *run, need));
    return aligned_start(run->start, need);
}
