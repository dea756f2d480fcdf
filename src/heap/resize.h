/* realloc on a packed heap: in place, else into the room on both sides, else elsewhere. */
#ifndef MYMALLOC_RESIZE_H
#define MYMALLOC_RESIZE_H

#include "heap.h"

/* Merges the run that ends at `at`, and returns its start; `at` if there is none. */
INLINE size_t merge_run_before(struct mymalloc_heap *heap, size_t at)
{
    struct arena *arena = &heap->arena;
    size_t start = at;
    if (MYMALLOC_INDEX) {
        for (size_t hole = 0;
             (hole = hole_before(&packed, arena, start)) != NONE && is_intact(heap, hole);)
            start = hole;
    } else { /* stepping back would walk from the front each time */
        start = 0;
        for (size_t block = 0; block < at; block += true_span(heap, block))
            if (read_use(heap, block) != FREE) start = block + true_span(heap, block);
    }
    if (start != at) merge_holes(heap, piece_of(start, true_span(heap, start)));
    return start;
}

/* Joins a block with the holes that fill [start, end) around it, and cuts it out again.
 *
 *     | hole | block | hole   |    ->    | lead | block        | rest |
 */
INLINE struct piece recut(struct mymalloc_heap *heap, struct proved old, size_t start, size_t end,
                          size_t size)
{
    struct arena *arena = &heap->arena;
    const size_t need = need_for(size), lead = lead_for(&packed, start, need), at = start + lead;
    const size_t kept = size < old.size ? size : old.size;
    if (end > old.at + old.span) packed_join(arena, old.at, old.at + old.span, end - old.at);
    if (start < old.at) packed_join(arena, start, old.at, end - start);
    if (MYMALLOC_INDEX) {
        struct index *index = index_of(heap);
        index->used -= old.span;
        if (index->guide.lowest > start) index->guide.lowest = start;
    }
    if (at != old.at) {
        expose_in(heap, at, old.at);
        expose_in(heap, old.at + old.size, at + kept);
        move_bytes(arena->base + at, arena->base + old.at, kept);
    }
    write_use(heap, start, FREE);
    const struct piece block =
        carve(heap, after_lead(heap, piece_of(start, end - start), lead), need);
    if (MYMALLOC_INDEX && at + block.span < end && end < arena->limit)
        note_run(&packed, arena, at + block.span, end);
    hide_in(heap, start, at);
    hide_in(heap, at + kept, old.at + old.span);
    expose_in(heap, at + kept, at + (MYMALLOC_LEAN ? block.span - HEADER : size));
    return block;
}

/* `size` is from 1 to the heap's limit. */
INLINE void *heap_resize(struct mymalloc_heap *heap, struct proved old, size_t size,
                         const char *file, int line)
{
    const size_t need = need_for(size), after = hole_at(&packed, &heap->arena, old.at + old.span);
    if (UNDER_ASAN) expose_in(heap, old.at, old.at + old.size); /* an overrun can add to the size */
    size_t start = old.at, end = old.at + old.span;
    if (after != 0) end += merge_holes(heap, piece_of(end, after));
    if (lead_for(&packed, start, need) != 0 || need > end - start)
        start = merge_run_before(heap, start);

    if (lead_for(&packed, start, need) + need <= end - start) {
        const struct piece block = recut(heap, old, start, end, size);
        count_out(heap, old.size);
        return hand_out(heap, block.at, block.span, size, site_code(heap, file, line));
    }

    const struct piece block = take_any(heap, need);
    if (block.at == NONE) return NULL;
    count_out(heap, old.size); /* first, so that the peak counts the block once */
    void *payload = open_block(heap, block, size, site_code(heap, file, line));
    copy_bytes(payload, heap->arena.base + old.at, size < old.size ? size : old.size);
    old.size = 0;
    heap_free(heap, old);
    return payload;
}

#endif
