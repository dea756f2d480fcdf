#include "culprit.h"

#if MYMALLOC_CHECK_ACCESS
#include "../faults/damage.h"
#include "../heap/blocks.h"
#include "../heap/slack.h"

/* A live block on one side of an access, and how many bytes lie between them. Both are NONE if there
 * is none. */
struct suspect {
    size_t start, distance;
};

static bool is_live_at(const struct mymalloc_heap *heap, size_t start)
{
    return start < limit_of(heap) && blocks_state(heap, start) == STATE_LIVE;
}

/* `extent` is the block or run in which the access starts, or the nearest to it. */
static struct suspect suspect_before(const struct mymalloc_heap *heap, struct extent extent,
                                     uintptr_t address)
{
    struct suspect suspect = {NONE, NONE};
    size_t start = extent.start;
    if (!is_live_at(heap, start) || address < (uintptr_t)payload_at(heap, start))
        start = start != 0 ? engine_start_of(&heap->engine, start - 1) : NONE;
    if (!is_live_at(heap, start)) return suspect;
    const uintptr_t end =
        (uintptr_t)payload_at(heap, start) + blocks_size(heap, blocks_extent(heap, start));
    suspect.start = start;
    suspect.distance = (size_t)(address - SMALLER(address, end));
    return suspect;
}

static struct suspect suspect_after(const struct mymalloc_heap *heap, struct extent extent,
                                    const struct access *access)
{
    struct suspect suspect = {NONE, NONE};
    const bool is_in_header = access->address < (uintptr_t)payload_at(heap, extent.start);
    const size_t start = is_in_header ? extent.start : extent.end;
    if (!is_live_at(heap, start)) return suspect;
    const size_t ahead = (size_t)((uintptr_t)payload_at(heap, start) - access->address);
    suspect.start = start;
    suspect.distance = ahead - SMALLER(ahead, access->size);
    return suspect;
}

/* ---- The verdicts ---- */

static void blame_live(const struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    const struct extent block = blocks_extent(heap, start);
    error->block = payload_at(heap, start);
    damage_blame(heap, start, error);
    error->size_is_bound = error->size < capacity_of(block) && slack_length(heap, block) == 0;
}

static void blame_nearer(const struct mymalloc_heap *heap, struct suspect before,
                         struct suspect after, struct mymalloc_error *error)
{
    error->freed_file = NULL;
    error->freed_line = 0;
    blame_live(heap, after.distance < before.distance ? after.start : before.start, error);
    if (after.distance != 0 || before.distance != 0 || error->access_size > 8) return;
    const struct place origin = blocks_origin(heap, after.start); /* it touches both */
    error->next_block = payload_at(heap, after.start);
    error->next_file = origin.file;
    error->next_line = origin.line;
}

/* Whether free memory that has been used is more likely to be reached by a stale pointer than from a
 * neighbour. `freed` is the block that the history remembers there, or NULL. */
static bool seems_stale(const struct mymalloc_heap *heap, struct extent run, const void *freed,
                        struct suspect before, struct suspect after)
{
    enum { NEAR_BEFORE = 16, NEAR_AFTER = 8 };
    if (freed == NULL) return after.distance >= NEAR_AFTER;
    const bool is_reused = offset_of_payload(heap, freed) < run.start;
    return !is_reused || before.distance >= NEAR_BEFORE;
}

void culprit_describe(const struct mymalloc_heap *heap, const struct history *history,
                      const struct access *access, struct mymalloc_error *error)
{
    const uintptr_t base = (uintptr_t)arena_of(heap)->base;
    const size_t offset = (size_t)(access->address - SMALLER(access->address, base));
    const struct extent extent =
        blocks_extent(heap, engine_start_of(&heap->engine, SMALLER(offset, limit_of(heap) - 1)));
    const struct suspect before = suspect_before(heap, extent, access->address);
    const struct suspect after = suspect_after(heap, extent, access);
    const void *pointer = (const void *)access->address; /* NOLINT(performance-no-int-to-ptr) */

    fill_bytes(error, 0, sizeof *error);
    error->kind = access->kind;
    error->access_size = access->size;
    const void *freed = history_tell(history, pointer, 0, error);
    const bool was_used = !is_live_at(heap, extent.start) && offset >= extent.start + HEADER &&
                          offset < (size_t)heap->reach;
    error->is_freed = (before.start == NONE && after.start == NONE) ||
                      (was_used && seems_stale(heap, extent, freed, before, after));
    if (error->is_freed)
        error->block = freed != NULL ? freed : pointer;
    else
        blame_nearer(heap, before, after, error);
    error->offset = (ptrdiff_t)(access->address - (uintptr_t)error->block);
}

#endif
