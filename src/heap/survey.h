/* Reads a heap's blocks: one block at a time, or all of them as statistics. */
#ifndef MYMALLOC_SURVEY_H
#define MYMALLOC_SURVEY_H

#include "../../mymalloc.h"
#include "heap.h"

/* Whether a block is free to the client. One with a damaged header is presumed live. */
INLINE bool is_vacant(struct mymalloc_heap *heap, size_t at)
{
    if (MYMALLOC_INDEX && at == index_of(heap)->guide.tail) return true;
    return (read_use(heap, at) == FREE || is_cached(heap, at)) && is_intact(heap, at);
}

/* Fills in all but the origin. False if a damaged header hides the block. */
INLINE bool describe(struct mymalloc_heap *heap, size_t at, struct mymalloc_block *block)
{
    const size_t span = true_span(heap, at);
    if (span == 0) return false;
    block->address = heap->arena.base + at;
    block->capacity = span - HEADER;
    block->live = !is_vacant(heap, at);
    const bool known = block->live && is_intact(heap, at);
    block->size = known ? size_of_block(heap, at, span) : block->live ? block->capacity : 0;
    return true;
}

/* The origin as well, which takes a search of the call sites. */
INLINE bool describe_fully(struct mymalloc_heap *heap, size_t at, struct mymalloc_block *block)
{
    if (!describe(heap, at, block)) return false;
    const struct site unknown = {NULL, 0, 0};
    const struct site site = block->live && is_intact(heap, at) ? origin_of(heap, at) : unknown;
    block->file = site.file;
    block->line = site.line;
    return true;
}

/* The first block above the one that `block` describes, or the limit. */
INLINE size_t block_after(struct mymalloc_heap *heap, const struct mymalloc_block *block)
{
    if (block->address == NULL) return 0;
    const uintptr_t offset = (uintptr_t)block->address - (uintptr_t)heap->arena.base;
    if (offset >= heap->arena.limit) return heap->arena.limit;
    const size_t at = holder_of(heap, (size_t)offset);
    return at == NONE ? heap->arena.limit : at + true_span(heap, at);
}

/* The largest request that `room` bytes can serve. */
INLINE size_t size_in(size_t room) { return room < need_for(1) ? 0 : room - HEADER; }

/* heap_needed counts the heap's own bytes only. `*top` gets the end of the last live block. */
INLINE struct mymalloc_stats survey(struct mymalloc_heap *heap, size_t *top)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, heap->failures, heap->errors};
    struct mymalloc_block block;
    size_t vacant = 0, room = 0;
    *top = 0;
    for (size_t at = 0, end = 0; at < heap->arena.limit && describe(heap, at, &block); at = end) {
        end = at + HEADER + block.capacity;
        if (block.live) {
            stats.live_blocks++;
            stats.live_bytes += block.size;
            *top = end;
        } else {
            const size_t run_room = room_in(&packed, *top, end - *top);
            if (run_room > room) room = run_room;
            vacant += end - at;
        }
    }
    stats.free_bytes = size_in(vacant);
    stats.largest_free = size_in(room);
    if (!MYMALLOC_LEAN) {
        const size_t peak = (size_t)ledger_of(heap)->peak_bytes, reach = ledger_of(heap)->reach;
        stats.peak_bytes = peak > stats.live_bytes ? peak : stats.live_bytes;
        stats.heap_needed = reach == 0 ? SMALLEST_HEAP : reach + MAGIC_SIZE;
    }
    return stats;
}

#endif
