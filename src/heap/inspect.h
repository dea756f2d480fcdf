/* The public functions that look at a heap: statistics, the check, a block's size, the walk, the map. */
#ifndef MYMALLOC_INSPECT_H
#define MYMALLOC_INSPECT_H

#include "../checks/explain.h"
#include "../report/report.h"

/* heap_needed counts only the heaps' own bytes here. */
static struct mymalloc_stats stats_of(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    if (heap == NULL) return stats;
    LOCK();
    start_for(heap);
    const struct survey survey = survey_all(heap);
    stats.live_blocks = survey.live_blocks;
    stats.live_bytes = survey.live_bytes;
    stats.free_bytes = size_in(survey.free_spans);
    stats.largest_free = size_in(survey.most_room);
    stats.failures = heap->failures;
    stats.errors = heap->errors;
    stats.requests = heap->requests;
    if (!MYMALLOC_LEAN) {
        size_t reach = 0;
        for (struct mymalloc_heap *each = heap; each != NULL; each = next_heap(each))
            reach += (size_t)totals_of(each)->reach;
        stats.heap_needed = reach == 0 ? SMALLEST_HEAP : reach + MAGIC_SIZE;
        stats.peak_bytes = LARGER((size_t)totals_of(heap)->sizes.peak, stats.live_bytes);
        stats.least_free = size_in(total_limit(heap) - (size_t)spans_of(heap)->peak);
    }
    UNLOCK();
    return stats;
}

struct mymalloc_stats mymalloc_stats(void) { return stats_of(&main_heap); }

void mymalloc_reset_peak(void)
{
    struct gauge *gauges[] = {spans_of(&main_heap), &totals_of(&main_heap)->sizes};
    LOCK();
    for (size_t i = 0; !MYMALLOC_LEAN && i < 2; i++) {
        gauges[i]->peak = (byte_count)read_gauge(gauges[i]);
        gauges[i]->below_peak = 0;
    }
    UNLOCK();
}

/* The lock is dropped for each report, and the audit then goes on from where it was. */
static int check_of(struct mymalloc_heap *heap)
{
    struct mymalloc_heap *each = heap;
    size_t from = 0;
    for (int faults = 0;; faults++) {
        struct mymalloc_error error;
        enum finding finding = NOTHING;
        clear_error(&error);
        LOCK();
        if (heap != NULL) start_for(heap);
        while (each != NULL && finding == NOTHING) {
            finding = audit(each, &from, &error);
            if (finding == MENDED) break;
            each = next_heap(each);
            from = 0;
        }
        if (finding == NOTHING && heap == &main_heap) finding = examine_held(&error);
        UNLOCK();
        if (finding == NOTHING) return faults;
        report(heap, &error, NULL, 0);
    }
}

int mymalloc_check(void) { return check_of(&main_heap); }

/* The live block whose payload is at `pointer`, or none. It need not be undamaged. */
static inline struct extent live_block_at(struct mymalloc_heap *heap, const void *pointer)
{
    const uintptr_t offset = offset_of_payload(&packed, &heap->arena, pointer);
    const size_t start = (size_t)offset, end = prove_block(&packed, &heap->arena, offset);
    return end != 0 && !is_held(heap, start) ? extent_of(start, end) : extent_of(0, 0);
}

static size_t size_at(struct mymalloc_heap *heap, const void *pointer)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    if (heap == NULL) return 0;
    LOCK();
    heap = heap_holding(heap, pointer);
    const struct extent extent = live_block_at(heap, pointer);
    if (!is_empty(extent)) describe(heap, extent, &block);
    UNLOCK();
    return block.size;
}

size_t mymalloc_size(const void *block) { return size_at(&main_heap, block); }

/* What the walk gives at `start`, within a block or run: the rest of it, or one hole of the run if
 * another follows that is not yet merged. Only the headers know that. */
static inline struct extent piece_of(struct mymalloc_heap *heap, struct extent whole, size_t start)
{
    const bool has_next = start + HEADER < whole.end && state_at(heap, whole.start) == RUN &&
                          leads_to_hole(heap, start, whole.end);
    return extent_of(start, has_next ? read_header_end(&heap->arena, start) : whole.end);
}

/* The piece after the one at `address`, or the first if that is NULL; none after the last. `*heap`
 * moves on to the bank that it is in, and `*whole` gets its block or run. */
static inline struct extent piece_after(struct mymalloc_heap **heap, const void *address,
                                        struct extent *whole)
{
    size_t start = 0;
    if (address != NULL) {
        *heap = heap_holding(*heap, address);
        const uintptr_t offset = offset_of_payload(&packed, &(*heap)->arena, address);
        if (offset >= (*heap)->arena.limit) return extent_of(0, 0);
        start = start_at_or_before(*heap, (size_t)offset);
        if (start != NONE) {
            *whole = extent_from(*heap, start);
            start = piece_of(*heap, *whole, (size_t)offset).end;
            if (start < whole->end) return piece_of(*heap, *whole, start);
        }
    }
    for (; *heap != NULL; *heap = next_heap(*heap), start = 0) {
        if (start >= (*heap)->arena.limit) continue;
        *whole = extent_from(*heap, start);
        if (!is_empty(*whole)) return piece_of(*heap, *whole, start);
    }
    return extent_of(0, 0);
}

/* Kept blocks can be given as free, for the leak report. */
static int walk_of(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept)
{
    if (heap == NULL || block == NULL) return 0;
    LOCK();
    start_for(heap);
    struct extent whole = extent_of(0, 0);
    const struct extent piece = piece_after(&heap, block->address, &whole);
    if (!is_empty(piece)) {
        const struct place origin = origin_at(heap, whole.start);
        describe(heap, whole, block);
        block->address = payload_at(heap, piece.start);
        block->capacity = capacity_of(piece);
        block->file = origin.file;
        block->line = origin.line;
        if (hide_kept && is_kept_at(heap, whole.start)) block->live = 0;
    }
    UNLOCK();
    return !is_empty(piece);
}

int mymalloc_walk(struct mymalloc_block *block) { return walk_of(&main_heap, block, false); }

#if MYMALLOC_HOSTED
int mymalloc_map(const char *path) { return draw_heap(path, NULL); }
#endif

#endif
