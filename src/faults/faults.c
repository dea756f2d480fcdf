#include "faults.h"

#if !MYMALLOC_FAULTS_SHORT
#include "../header/header.h"
#include "../heap/banks.h"
#include "../heap/blocks.h"
#include "../heap/fit.h"
#include "../heap/quick.h"
#include "../heap/survey.h"
#include "damage.h"
#include "mend.h"

bool faults_explain_header(struct mymalloc_heap *heap, struct history *history, size_t start,
                           struct mymalloc_error *error)
{
    fill_bytes(error, 0, sizeof *error);
    (void)damage_examine_header(heap, history, start, error);
    if (start == 0) header_write_magic(arena_of(heap));
    return true;
}

/* ---- A pointer that free or realloc turned down ---- */

/* The first damaged header that a walk from the front comes to. */
static size_t first_damage(const struct mymalloc_heap *heap)
{
    struct extent extent = extent_of(0, 0);
    while (blocks_next(heap, &extent)) continue;
    return extent.end;
}

/* The pointer is into the block or run at `start`, whose header is intact, but not to a live payload. */
static void explain_stray(const struct mymalloc_heap *heap, const struct history *history,
                          size_t start, const void *pointer, struct mymalloc_error *error)
{
    const void *payload = payload_at(heap, start);
    error->block = pointer;
    if (blocks_state(heap, start) == STATE_LIVE) {
        error->kind = MYMALLOC_INTERIOR;
        damage_blame(heap, start, error);
    } else {
        error->kind = MYMALLOC_DOUBLE_FREE;
        payload = history_tell(history, pointer, 0, error);
    }
    if (payload != NULL) error->offset = (ptrdiff_t)((uintptr_t)pointer - (uintptr_t)payload);
}

bool faults_explain_pointer(struct mymalloc_heap *heap, struct history *history,
                            const void *pointer, struct mymalloc_error *error)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)arena_of(heap)->base;
    fill_bytes(error, 0, sizeof *error);
    if (offset >= limit_of(heap)) {
        error->kind = MYMALLOC_FOREIGN;
        error->block = pointer;
        return false;
    }
    const size_t start = engine_start_of(&heap->engine, (size_t)offset);
    if (!ENGINE_SURVIVES_DAMAGE && start == NONE)
        return damage_examine(heap, history, first_damage(heap), error) == FOUND_AND_MENDED;

    const bool is_block =
        pointer == payload_at(heap, start) && blocks_state(heap, start) == STATE_LIVE;
    if (!is_block && mend_is_intact(heap, start)) {
        explain_stray(heap, history, start, pointer, error);
        return false;
    }
    enum finding finding = damage_examine(heap, history, start, error);
    if (error->kind == MYMALLOC_OVERRUN && error->block == pointer) mend_slack(heap, start);
    if (finding == FOUND_NOTHING) finding = damage_examine_held(history, error); /* in the way */
    return finding != FOUND_BEYOND_MENDING;
}

/* ---- A request that got no block ---- */

/* Where a damaged header was in the way, or NONE. */
static size_t find_obstacle(struct mymalloc_heap *heap, size_t size, size_t align)
{
    struct extent run;
    if (size >= limit_of(heap)) return NONE;
    (void)fit_find(heap, need_for(size), align, &run);
    return run.start < limit_of(heap) ? run.start : NONE;
}

bool faults_is_obstructed(struct mymalloc_heap *heap, size_t size, size_t align)
{
    return ENGINE_SURVIVES_DAMAGE && find_obstacle(heap, size, align) != NONE;
}

/* A listed block that can't be merged has a damaged header. */
static enum finding release_listed(struct mymalloc_heap *heap, const struct history *history,
                                   struct mymalloc_error *error)
{
    if (quick_empty(heap)) return FOUND_AND_MENDED;
    if (!ENGINE_SURVIVES_DAMAGE || quick_bytes(heap) == 0) return FOUND_NOTHING;
    for (struct extent block = extent_of(0, 0); blocks_next(heap, &block);)
        if (!mend_is_intact(heap, block.start))
            return damage_examine_header(heap, history, block.start, error);
    quick_clear(heap); /* an owned heap can lose track of a held block */
    return FOUND_NOTHING;
}

/* Merges whatever is held. FOUND_NOTHING if that is all done, and had been before. */
static enum finding release_held(struct mymalloc_heap *heap, struct history *history,
                                 struct mymalloc_error *error)
{
    const size_t held = heap->role != HEAP_OWNED ? history_held_bytes(history) : 0;
    if (held != 0 && !history_release(history, 0)) return damage_examine_held(history, error);
    if (held != 0 && history_held_bytes(history) != held) return FOUND_AND_MENDED;
    enum finding finding = FOUND_NOTHING;
    for (; heap != NULL && finding == FOUND_NOTHING; heap = banks_next(heap))
        finding = release_listed(heap, history, error);
    return finding;
}

/* Looks for what stood in a request's way. FOUND_AND_MENDED if it is worth another try. */
static enum finding clear_the_way(struct mymalloc_heap *heap, struct history *history, size_t size,
                                  size_t align, struct mymalloc_error *error)
{
    for (struct mymalloc_heap *each = heap; each != NULL; each = banks_next(each)) {
        const size_t obstacle = find_obstacle(each, size, align);
        if (obstacle != NONE) return damage_examine(each, history, obstacle, error);
    }
    return release_held(heap, history, error);
}

static void describe_shortage(struct mymalloc_heap *heap, const struct history *history,
                              size_t size, struct mymalloc_error *error)
{
    struct survey survey;
    survey_take(heap, history, &survey);
    const size_t needs = survey.live.bytes + HEADER * survey.live.blocks;
    error->kind = MYMALLOC_NO_MEMORY;
    error->size = size;
    error->free_bytes = size_in(survey.free_spans);
    error->largest_free = size_in(survey.most_room);
    error->padding = survey.live.spans - SMALLER(needs, survey.live.spans);
    error->heap_size = limit_of(heap) + MAGIC_SIZE;

    /* A larger heap would have served it from its last run. */
    const size_t need = need_for(SMALLER(size, (size_t)LARGEST_HEAP));
    const size_t start = aligned_start(engine_run_before(&heap->engine, limit_of(heap)), need);
    ledger_note_reach(heap, SMALLER(start + need, MOST_BYTES - 32));
}

bool faults_explain_request(struct mymalloc_heap *heap, struct history *history, size_t size,
                            size_t align, struct mymalloc_error *error)
{
    fill_bytes(error, 0, sizeof *error);
    const enum finding finding = clear_the_way(heap, history, size, align, error);
    if (finding == FOUND_AND_MENDED) return true;
    if (finding == FOUND_NOTHING) describe_shortage(heap, history, size, error);
    heap->failures++;
    return false;
}

#endif
