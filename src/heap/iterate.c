/* Reads a heap's blocks one at a time, for code that need not be fast: reports, the walk, kept blocks
 * and the statistics. `start` is always that of a block or a run. Any of them may be damaged. */
#include "heap.h"

struct extent blocks_extent(const struct mymalloc_heap *heap, size_t start)
{
    return extent_of(start, index_end(&heap->index, start));
}

bool blocks_next(const struct mymalloc_heap *heap, struct extent *extent)
{
    if (extent->end >= limit_of(heap)) return false;
    *extent = blocks_extent(heap, extent->end);
    return MYMALLOC_INDEX || !is_empty(*extent);
}

/* Where the headers say what is held, a stray write can say it of a heap that holds nothing. */
enum state blocks_state(const struct mymalloc_heap *heap, size_t start)
{
    const enum state state = index_state(&heap->index, start);
    const bool can_hold = heap->role != HEAP_OWNED || quick_bytes(heap) != 0;
    return state == STATE_HELD && !can_hold ? STATE_LIVE : state;
}

unsigned blocks_live_use(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = header_use(memory_of(heap), start);
    const bool is_live = blocks_state(heap, start) == STATE_LIVE && sites_is_live(heap, use);
    return is_live ? use : (unsigned)USE_FREE;
}

size_t blocks_size(const struct mymalloc_heap *heap, struct extent block)
{
    if ((blocks_live_use(heap, block.start) & USE_HAS_PADDING) == 0) return capacity_of(block);
    const size_t padding = padding_length(heap, block);
    return capacity_of(block) - LARGER(padding, 1);
}

size_t blocks_find(const struct mymalloc_heap *heap, const void *pointer)
{
    const uintptr_t offset = offset_of_payload(heap, pointer);
    const size_t start = (size_t)offset;
    if (offset >= limit_of(heap) || index_start_of(&heap->index, start) != start) return NONE;
    return blocks_state(heap, start) == STATE_LIVE ? start : NONE;
}

size_t blocks_size_at(const struct mymalloc_heap *heap, const void *pointer)
{
    const size_t start = blocks_find(heap, pointer);
    return start != NONE ? blocks_size(heap, blocks_extent(heap, start)) : 0;
}

struct call_site blocks_origin(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    const struct call_site origin = use != USE_FREE ? sites_origin(heap, use) : site_at(NULL, 0);
    return site_at(site_recall(origin.file, origin.line), origin.line);
}

/* ---- The walk ---- */

/* What the walk gives at `start`, within a block or run: the rest of that, or one hole of the run if
 * another follows that is not yet merged. Only the headers know that. */
static struct extent block_within(const struct mymalloc_heap *heap, struct extent whole,
                                  size_t start)
{
    const struct extent rest = extent_of(start, whole.end);
    if (span_of(rest) <= HEADER || blocks_state(heap, whole.start) != STATE_RUN) return rest;
    const size_t second = header_second_hole(memory_of(heap), rest);
    return second != 0 ? extent_of(start, second) : rest;
}

/* The block or hole after the one at `address`, or the first if that is NULL; none after the last. `*heap`
 * moves on to the bank that it is in, and `*whole` gets its block or run. */
static struct extent block_after(struct mymalloc_heap **heap, const void *address,
                                 struct extent *whole)
{
    size_t start = 0;
    if (address != NULL) {
        *heap = banks_holding(*heap, address);
        const uintptr_t offset = offset_of_payload(*heap, address);
        if (offset >= limit_of(*heap)) return extent_of(0, 0);
        start = index_start_of(&(*heap)->index, (size_t)offset);
        if (start != NONE) {
            *whole = blocks_extent(*heap, start);
            start = block_within(*heap, *whole, (size_t)offset).end;
            if (start < whole->end) return block_within(*heap, *whole, start);
        }
    }
    for (; *heap != NULL; *heap = banks_next(*heap), start = 0) {
        *whole = extent_of(start, start);
        if (blocks_next(*heap, whole)) return block_within(*heap, *whole, start);
    }
    return extent_of(0, 0);
}

bool blocks_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept)
{
    struct extent whole = extent_of(0, 0);
    const struct extent found = block_after(&heap, block->address, &whole);
    if (is_empty(found)) return false;
    const struct call_site origin = blocks_origin(heap, whole.start);
    const bool is_live = blocks_state(heap, whole.start) == STATE_LIVE;
    block->address = payload_at(heap, found.start);
    block->size = is_live ? blocks_size(heap, whole) : 0;
    block->capacity = capacity_of(found);
    block->live = is_live && !(hide_kept && blocks_is_kept(heap, whole.start));
    block->file = origin.file;
    block->line = origin.line;
    return true;
}

/* ---- Kept blocks ---- */

bool blocks_is_kept(const struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    return use != USE_FREE && sites_is_kept(heap, use);
}

void blocks_keep(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = blocks_live_use(heap, start);
    if (use == USE_FREE || sites_is_kept(heap, use)) return;
    const unsigned kept = sites_keep(heap, use) + (use & USE_HAS_PADDING);
    parity_flip(heap, start, use ^ kept);
    header_set_use(memory_of(heap), start, kept);
}

void blocks_keep_all(struct mymalloc_heap *heap)
{
    for (; heap != NULL; heap = banks_next(heap))
        for (struct extent block = extent_of(0, 0); blocks_next(heap, &block);)
            blocks_keep(heap, block.start);
}

/* ---- Statistics ----
 *
 * The running totals and the index have the answers ready. The blocks are walked only in a build without
 * one of those, while blocks are held, or once a stray write has put the totals in doubt.
 */

static bool measure_at_once(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                            struct statistics *statistics)
{
    if (heap->role != HEAP_OWNED && quarantine_held_bytes(quarantine) != 0) return false;
    if (!sites_totals(heap, &statistics->live)) return false;
    statistics->free_spans = banks_total(heap) - statistics->live.spans;
    for (statistics->most_room = 0; heap != NULL; heap = banks_next(heap)) {
        const size_t room = index_most_room(&heap->index);
        if (room == NONE || quick_bytes(heap) != 0) return false;
        statistics->most_room = LARGER(statistics->most_room, room);
    }
    return true;
}

static void measure_by_walking(const struct mymalloc_heap *heap, struct statistics *statistics)
{
    size_t free_from = 0;
    for (struct extent extent = extent_of(0, 0); blocks_next(heap, &extent);) {
        if (blocks_state(heap, extent.start) == STATE_LIVE) {
            statistics->live.blocks++;
            statistics->live.bytes += blocks_size(heap, extent);
            statistics->live.spans += span_of(extent);
            free_from = extent.end;
        } else {
            const size_t room = room_in(extent_of(free_from, extent.end));
            statistics->most_room = LARGER(statistics->most_room, room);
            statistics->free_spans += span_of(extent);
        }
    }
}

void statistics_take(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                     struct statistics *statistics)
{
    if (measure_at_once(heap, quarantine, statistics)) return;
    fill_bytes(statistics, 0, sizeof *statistics);
    for (; heap != NULL; heap = banks_next(heap)) measure_by_walking(heap, statistics);
}

struct mymalloc_stats statistics_for_client(const struct mymalloc_heap *heap,
                                            const struct quarantine *quarantine)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    struct statistics statistics;
    statistics_take(heap, quarantine, &statistics);
    stats.live_blocks = statistics.live.blocks;
    stats.live_bytes = statistics.live.bytes;
    stats.free_bytes = size_in(statistics.free_spans);
    stats.largest_free = size_in(statistics.most_room);
    stats.failures = heap->failures;
    stats.errors = heap->errors;
    stats.requests = heap->requests;
    sites_peaks(heap, &stats);
    return stats;
}
