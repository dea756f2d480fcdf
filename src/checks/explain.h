/* Says why a call failed, once it has. Each function fills in a report, or leaves its kind 0 if there
 * is nothing to tell, and returns true if the call is worth another try. */
#ifndef MYMALLOC_EXPLAIN_H
#define MYMALLOC_EXPLAIN_H

#include "../heap/quick.h"
#include "../heap/start.h"
#include "../report/report.h"
#include "damage.h"

INLINE void clear_error(struct mymalloc_error *error)
{
    if (!WANTS_SMALL_CODE) fill_bytes(error, 0, sizeof *error);
    for (size_t i = 0; WANTS_SMALL_CODE && i < sizeof *error; i++)
        ((volatile unsigned char *)error)[i] = 0; /* volatile, so as not to link in memset */
}

/* ---- A pointer that free or realloc turned down ---- */

/* The first damaged header that a walk from the front comes to. */
static inline size_t first_damage(struct mymalloc_heap *heap)
{
    size_t start = 0;
    while (end_at(heap, start) != start) start = end_at(heap, start);
    return start;
}

/* What it would be to free the byte at `offset`, unless a payload starts there. If the byte is in a
 * block or run, `*start` gets the start of that. */
INLINE enum mymalloc_error_kind kind_at(struct mymalloc_heap *heap, uintptr_t offset, size_t *start)
{
    if (offset >= heap->arena.limit) return MYMALLOC_FOREIGN;
    *start = start_of(&packed, &heap->arena, (size_t)offset);
    if (!MYMALLOC_INDEX && *start == NONE) return MYMALLOC_DAMAGED;
    const bool is_free = IS_BRIEF ? read_use(heap, *start) == FREE : state_at(heap, *start) != LIVE;
    return is_free ? MYMALLOC_DOUBLE_FREE : MYMALLOC_INTERIOR;
}

/* The pointer is into the block or run at `start`, whose header is intact, but not to its payload. */
static inline void explain_stray(struct mymalloc_heap *heap, size_t start,
                                 struct mymalloc_error *error)
{
    if (error->kind == MYMALLOC_DOUBLE_FREE) {
        if (keeps_history()) search_history(error);
        return;
    }
    error->offset = (const unsigned char *)error->block - payload_at(heap, start);
    blame(heap, start, error);
}

/* `heap` is the one that holds the pointer, if any does. */
static bool explain_pointer(struct mymalloc_heap *heap, const void *pointer,
                            struct mymalloc_error *error)
{
    clear_error(error);
    if (MYMALLOC_HOSTED) start_once();
    if (MYMALLOC_HOSTED && pointer == NULL) return error->kind = MYMALLOC_FREE_NULL, false;
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)heap->arena.base;
    size_t start = 0;
    error->block = pointer;
    error->kind = kind_at(heap, offset, &start);
    if (IS_BRIEF || error->kind == MYMALLOC_FOREIGN) return false;
    if (!MYMALLOC_INDEX && error->kind == MYMALLOC_DAMAGED)
        return examine(heap, first_damage(heap), error) == MENDED;

    const bool is_payload = error->kind == MYMALLOC_INTERIOR && pointer == payload_at(heap, start);
    if (!is_payload && is_intact(heap, start)) return explain_stray(heap, start, error), false;
    clear_error(error);
    enum finding finding = examine(heap, start, error);
    if (error->kind == MYMALLOC_OVERRUN && error->block == pointer) mend_slack(heap, start);
    if (finding == NOTHING) finding = examine_held(error); /* they were in the way */
    return finding != BEYOND_MENDING;
}

/* ---- A request that got no block ---- */

INLINE void *no_block(int error_number)
{
    SET_ERRNO(error_number);
    return NULL;
}

/* The largest need that fits, by a binary search over first fit. */
static inline size_t most_room(struct mymalloc_heap *heap)
{
    size_t fits = 0, fails = heap->arena.limit + 1;
    while (fails - fits > 1) {
        const size_t need = fits + (fails - fits) / 2;
        if (is_empty(first_fit_from(heap, 0, need)))
            fails = need;
        else
            fits = need;
    }
    return fits;
}

/* With the index, this takes no walk. */
static inline void measure_room(struct mymalloc_heap *heap, struct mymalloc_error *error)
{
    struct survey survey = {0, 0, 0, 0};
    if (MYMALLOC_INDEX) {
        survey.free_spans = total_limit(heap) - read_gauge(spans_of(heap));
        for (struct mymalloc_heap *each = heap; each != NULL; each = next_heap(each)) {
            const size_t room = most_room(each);
            survey.most_room = LARGER(survey.most_room, room);
        }
    } else {
        survey = survey_all(heap);
    }
    error->free_bytes = size_in(survey.free_spans);
    error->largest_free = size_in(survey.most_room);
    error->heap_size = heap->arena.limit + MAGIC_SIZE;
    if (MYMALLOC_LEAN) return;

    const size_t spans = read_gauge(spans_of(heap));
    size_t needs = read_gauge(&totals_of(heap)->sizes);
    for (size_t slot = 0; slot <= last_slot(heap); slot++)
        needs += HEADER * (size_t)totals_of(heap)->sites[slot].blocks;
    error->padding = spans > needs ? spans - needs : 0;

    const size_t need = need_for(error->size < LARGEST_HEAP ? error->size : LARGEST_HEAP);
    const size_t top = MYMALLOC_INDEX ? index_of(heap)->last
                                      : run_before(&packed, &heap->arena, heap->arena.limit);
    const size_t start = aligned_start(&packed, top, need);
    note_reach(heap, at_most(start + need, MOST_BYTES - 32));
}

/* Gives the engine whatever is held back. NOTHING if that is all done, and has been before. */
static inline enum finding release_held(struct mymalloc_heap *heap, struct mymalloc_error *error)
{
    if (is_debugging() && heap == &main_heap && held_bytes != 0) {
        const size_t before = held_bytes;
        if (!hold_at_most(0)) return examine_held(error);
        if (held_bytes != before) return MENDED;
    }
    for (; MYMALLOC_QUICK && heap != NULL; heap = next_heap(heap)) {
        if (empty_quick_lists(heap)) return MENDED;
        if (!MYMALLOC_INDEX || quick_of(heap)->bytes == 0) continue;
        for (size_t start = 0; start < heap->arena.limit; start = end_at(heap, start))
            if (!is_intact(heap, start)) return examine_header(heap, start, error);
        quick_of(heap)->bytes = 0; /* an owned heap can lose track of a held block */
    }
    return NOTHING;
}

/* For a heap that has just failed a request: where a damaged header was in the way, or NONE. */
RARE size_t find_obstacle(struct mymalloc_heap *heap, size_t size,
                          const struct alignment *alignment)
{
    struct extent run;
    if (size >= heap->arena.limit) return NONE;
    (void)find_room(heap, need_for(size), alignment, &run);
    return run.start < heap->arena.limit ? run.start : NONE;
}

/* Looks for what stood in a request's way. MENDED if nothing does now. */
static inline enum finding clear_the_way(struct mymalloc_heap *heap, size_t size,
                                         const struct alignment *alignment,
                                         struct mymalloc_error *error)
{
    for (struct mymalloc_heap *each = heap; each != NULL; each = next_heap(each)) {
        const size_t obstacle = find_obstacle(each, size, alignment);
        if (obstacle != NONE) return examine(each, obstacle, error);
    }
    return release_held(heap, error);
}

static bool explain_request(struct mymalloc_heap *heap, size_t size,
                            const struct alignment *alignment, bool admitted,
                            struct mymalloc_error *error)
{
    enum finding finding = NOTHING;
    clear_error(error);
    if (!admitted)
        error->kind = MYMALLOC_FAIL_AT;
    else if (IS_BRIEF)
        error->kind = start_at_or_before(heap, heap->arena.limit - 1) == NONE ? MYMALLOC_DAMAGED
                                                                              : MYMALLOC_NO_MEMORY;
    else if ((finding = clear_the_way(heap, size, alignment, error)) == NOTHING)
        error->kind = MYMALLOC_NO_MEMORY;
    if (finding == MENDED) return true;

    heap->failures++;
    if (error->kind <= MYMALLOC_FAIL_AT) error->size = size;
    if (!IS_BRIEF && error->kind == MYMALLOC_NO_MEMORY) measure_room(heap, error);
    return false;
}

/* The caller does not hold the lock. */
RARE void report_zero_size(struct mymalloc_heap *heap, const char *file, int line)
{
    struct mymalloc_error error;
    clear_error(&error);
    if (starts_pedantic()) error.kind = MYMALLOC_ZERO_SIZE;
    report(heap, &error, file, line);
}

#endif
