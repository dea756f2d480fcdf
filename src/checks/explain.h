/* Says why a call failed, once it has. Each function fills in a report, or leaves its kind 0 if there
 * is nothing to tell, and returns true if the call is worth another try. */
#ifndef MYMALLOC_EXPLAIN_H
#define MYMALLOC_EXPLAIN_H

#include "../heap/aligned.h"
#include "../heap/start.h"
#include "../report/report.h"
#include "damage.h"

/* The smallest firmware build can mend nothing, and reports only the kind, place and pointer or size. */
#define IS_BRIEF (!CAN_HOLD && MYMALLOC_LEAN && !MYMALLOC_INDEX)

static inline void clear_error(struct mymalloc_error *error)
{
    if (!IS_BRIEF) fill_bytes(error, 0, sizeof *error);
    for (size_t i = 0; IS_BRIEF && i < sizeof *error;
         i++) /* volatile, so as not to link in memset */
        ((volatile unsigned char *)error)[i] = 0;
}

/* ---- A pointer that free or realloc turned down ---- */

/* Whether free(NULL) passes without a word. */
INLINE bool ignores_null(void)
{
    if (MYMALLOC_HOSTED) start_once();
    return !is_pedantic();
}

/* The first damaged header that a walk from the front comes to. */
static inline size_t first_damage(struct mymalloc_heap *heap)
{
    struct extent extent = extent_from(heap, 0);
    while (!is_empty(extent)) extent = extent_from(heap, extent.end);
    return extent.start;
}

/* The pointer is into the block or run at `start`, whose header is intact, but not to its payload. */
static inline void explain_stray(struct mymalloc_heap *heap, size_t start,
                                 struct mymalloc_error *error)
{
    if (error->kind == MYMALLOC_DOUBLE_FREE) {
        if (HAS_HISTORY) search_history(error);
        return;
    }
    error->offset = (const unsigned char *)error->block - payload_at(heap, start);
    blame(heap, extent_from(heap, start), error);
}

static inline bool explain_pointer(struct mymalloc_heap *heap, const void *pointer,
                                   struct mymalloc_error *error)
{
    if (MYMALLOC_HOSTED) start_once();
    if (MYMALLOC_HOSTED && pointer == NULL) return error->kind = MYMALLOC_FREE_NULL, false;
    if (!IS_BRIEF) heap = heap_holding(heap, pointer);
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)heap->arena.base;
    const size_t start = offset < heap->arena.limit ? start_at_or_before(heap, (size_t)offset) : 0;
    error->block = pointer;
    error->kind = offset >= heap->arena.limit     ? MYMALLOC_FOREIGN
                  : start == NONE                 ? MYMALLOC_DAMAGED
                  : state_at(heap, start) == LIVE ? MYMALLOC_INTERIOR
                                                  : MYMALLOC_DOUBLE_FREE;
    if (IS_BRIEF || error->kind == MYMALLOC_FOREIGN) return false;
    if (start == NONE) return examine(heap, first_damage(heap), error) == MENDED;

    const struct extent block = extent_from(heap, start);
    const bool is_payload = error->kind == MYMALLOC_INTERIOR && pointer == payload_at(heap, start);
    if (!is_payload && is_intact(heap, block)) return explain_stray(heap, start, error), false;
    clear_error(error);
    enum finding finding = examine(heap, start, error);
    if (error->kind == MYMALLOC_OVERRUN && error->block == pointer) mend_slack(heap, block);
    if (finding == NOTHING) finding = examine_held(error); /* they were in the way */
    return finding != BEYOND_MENDING;
}

/* ---- A request that got no block ---- */

/* The largest need that fits, by a binary search over first fit. */
static inline size_t most_room(struct mymalloc_heap *heap)
{
    size_t fits = 0, fails = heap->arena.limit + 1;
    while (fails - fits > 1) {
        const size_t need = fits + (fails - fits) / 2;
        const struct extent run = first_fit(&packed, &heap->arena, 0, need);
        if (is_empty(run))
            fails = need;
        else
            fits = room_in(&packed, run);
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
        needs += HEADER * (size_t)sites_of(heap)[slot].blocks;
    error->padding = spans > needs ? spans - needs : 0;

    const size_t need = need_for(error->size < LARGEST_HEAP ? error->size : LARGEST_HEAP);
    const size_t top = MYMALLOC_INDEX ? index_of(heap)->last
                                      : run_before(&packed, &heap->arena, heap->arena.limit);
    const size_t start = aligned_start(&packed, top, need);
    note_reach(heap, start < LARGEST_HEAP - 32 ? start + need : LARGEST_HEAP + 1);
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
        for (struct extent block = extent_of(0, 0); MYMALLOC_INDEX && quick_of(heap)->bytes != 0;) {
            if (block.end == heap->arena.limit)
                quick_of(heap)->bytes = 0; /* an owned heap can lose track of a held block */
            else if (!is_intact(heap, block = extent_from(heap, block.end)))
                return examine_header(heap, block, error);
        }
    }
    return NOTHING;
}

/* The run that a request would take, damaged or not. If there is none, what first_fit() would give. */
static inline struct extent find_room(struct mymalloc_heap *heap, size_t size, size_t align)
{
    const size_t limit = heap->arena.limit;
    if (size >= limit) return extent_of(limit, limit);
    const size_t need = need_for(size);
    return align > align_for(&packed, need) ? fit_aligned(heap, need, align) : find_run(heap, need);
}

/* Looks for what stood in a request's way. MENDED if nothing does now. */
static inline enum finding clear_the_way(struct mymalloc_heap *heap, size_t size, size_t align,
                                         struct mymalloc_error *error)
{
    for (struct mymalloc_heap *each = heap; each != NULL; each = next_heap(each)) {
        const struct extent run = find_room(each, size, align);
        if (run.start == each->arena.limit) continue;
        const bool is_usable =
            !is_empty(run) && is_intact_run(each, run); /* another thread freed it */
        return is_usable ? MENDED : examine(each, run.start, error);
    }
    return release_held(heap, error);
}

static inline bool explain_request(struct mymalloc_heap *heap, size_t size, size_t align,
                                   struct mymalloc_error *error)
{
    enum finding finding = NOTHING;
    if (was_refused)
        error->kind = MYMALLOC_FAIL_AT;
    else if (IS_BRIEF)
        error->kind = start_at_or_before(heap, heap->arena.limit - 1) == NONE ? MYMALLOC_DAMAGED
                                                                              : MYMALLOC_NO_MEMORY;
    else if ((finding = clear_the_way(heap, size, align, error)) == NOTHING)
        error->kind = MYMALLOC_NO_MEMORY;
    was_refused = false;
    if (finding == MENDED) return uncount_request(heap), true;

    heap->failures++;
    if (error->kind <= MYMALLOC_FAIL_AT) error->size = size;
    if (!IS_BRIEF && error->kind == MYMALLOC_NO_MEMORY) measure_room(heap, error);
    return false;
}

/* ---- For malloc and free, which have dropped the lock: explain, and then report ---- */

RARE bool recover_from_request(struct mymalloc_heap *heap, size_t size, size_t align,
                               const char *file, int line)
{
    struct mymalloc_error error;
    clear_error(&error);
    LOCK();
    const bool again = explain_request(heap, size, align, &error);
    UNLOCK();
    report(heap, &error, file, line);
    if (!again) SET_ERRNO(ENOMEM);
    return again;
}

RARE bool recover_from_pointer(struct mymalloc_heap *heap, const void *pointer, const char *file,
                               int line)
{
    struct mymalloc_error error;
    clear_error(&error);
    LOCK();
    const bool again = explain_pointer(heap, pointer, &error);
    UNLOCK();
    report(heap, &error, file, line);
    return again;
}

RARE void report_zero_size(struct mymalloc_heap *heap, const char *file, int line)
{
    struct mymalloc_error error;
    clear_error(&error);
    LOCK();
    start_once();
    UNLOCK();
    if (is_pedantic()) error.kind = MYMALLOC_ZERO_SIZE;
    report(heap, &error, file, line);
}

#endif
